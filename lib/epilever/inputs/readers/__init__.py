"""Readers for the files that analysts download. Each recognises a file by its contents."""

from epilever.inputs.readers.contacts import Contacts, read_contacts
from epilever.inputs.readers.daily import Observations
from epilever.inputs.readers.hospital import read_hospital
from epilever.inputs.readers.mobility import read_mobility
from epilever.inputs.readers.population import Population, read_population

__all__ = [
    "Contacts",
    "Observations",
    "Population",
    "read_contacts",
    "read_hospital",
    "read_mobility",
    "read_population",
]
