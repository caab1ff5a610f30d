// Package suggest helps a user who mistyped a name.
package suggest

import (
	"fmt"
	"strings"
)

// Nearest returns the end of a message about an unknown name: the choice that
// was probably meant, or else all of them.
func Nearest(name string, choices []string) string {
	if len(choices) == 0 {
		return "; there are none to choose from"
	}
	name = strings.ToLower(name[:min(len(name), 64)])
	best, least := "", len(name)/3+2
	for _, choice := range choices {
		d := distance(name, choice)
		if len(name) > 2 && len(choice) > 2 && (strings.Contains(choice, name) || strings.HasPrefix(name, choice)) {
			d = min(d, 2)
		}
		if d < least && d < len(name) || d == 0 {
			best, least = choice, d
		}
	}
	if best != "" {
		return fmt.Sprintf("; did you mean %q?", best)
	}
	return "; choose from " + strings.Join(choices, ", ")
}

// distance counts the insertions, deletions, changes and swaps from a to b.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-2][j-2], d[i-1][j], d[i][j-1])
			default:
				d[i][j] = 1 + min(d[i-1][j-1], d[i-1][j], d[i][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
