"""Sums of money in prose."""


def money(amount: float, currency: str = "") -> str:
    """Such as "€4.63 bn" or "KES 120.50 m"."""
    size, unit = next(
        ((size, unit) for size, unit in ((1e9, " bn"), (1e6, " m")) if abs(amount) >= size / 10),
        (1.0, ""),
    )
    gap = " " if currency.isalpha() else ""
    return f"{currency}{gap}{amount / size:,.{2 if unit else 0}f}{unit}"
