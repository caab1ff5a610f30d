package cmd

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/bench"
	"github.com/iqloop/iqloop/internal/isa"
	"github.com/iqloop/iqloop/internal/suggest"
)

func benchCommand() *cobra.Command {
	var asJSON bool
	var length time.Duration
	c := &cobra.Command{
		Use:       "bench [CASE...]",
		Short:     "Measure kernel speeds on one core",
		Long:      "Measure kernel speeds on one core, per second of CPU time.\n\nCases: " + strings.Join(bench.Names(), ", "),
		ValidArgs: bench.Names(),
		RunE: func(_ *cobra.Command, names []string) error {
			for _, name := range names {
				if !slices.Contains(bench.Names(), name) {
					return fmt.Errorf("unknown case %q%s", name, suggest.Nearest(name, bench.Names()))
				}
			}
			if len(names) == 0 {
				names = bench.Names()
			}
			for _, name := range names {
				speed, unit, err := bench.Run(name, length)
				if err != nil {
					return fmt.Errorf("%s: %w", name, err)
				}
				if asJSON {
					fmt.Printf("{\"case\": %q, %q: %.3f, \"kernels\": %q}\n", name, unit, speed, isa.Active)
				} else {
					fmt.Printf("%-24s %12.*f %s\n", name, min(3, max(0, 2-int(math.Floor(math.Log10(speed))))), speed, unit)
				}
			}
			return nil
		},
	}
	c.Flags().BoolVar(&asJSON, "json", false, "print a line of JSON for each case")
	c.Flags().DurationVar(&length, "time", 500*time.Millisecond, "CPU time for each case")
	return c
}
