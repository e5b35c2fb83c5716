"""Questions that take many solves: frontiers, studies, trees and the scorecard."""
