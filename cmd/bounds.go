package cmd

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/codecs"
	"github.com/iqloop/iqloop/codecs/bounds"
	"github.com/iqloop/iqloop/internal/sweep"
)

// boundsFlags describes codes of k bits in n real channel uses, and their noise.
type boundsFlags struct {
	k, n              int
	ebn0, probability string // lists of values
	impulseEbN0       float64
}

func boundsCommand() *cobra.Command {
	var flags boundsFlags
	c := &cobra.Command{
		Use:   "bounds",
		Short: "Print limits on the block error rate of any code in Gaussian or impulsive noise, as CSV",
		Example: "  iqloop bounds --k 4 --n 7 --ebn0 0:8:1\n" +
			"  iqloop bounds --k 4 --n 7 --ebn0 3 --impulse-ebn0 -7 --probability 0:1:0.1",
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return flags.print(c.Flags().Changed("probability")) },
	}
	c.Flags().IntVar(&flags.k, "k", 4, "message bits in a block")
	c.Flags().IntVar(&flags.n, "n", 7, "real channel uses in a block")
	c.Flags().StringVar(&flags.ebn0, "ebn0", "0:8:1", "Eb/N0 in dB: `A:B:STEP` or A,B,C")
	c.Flags().Float64Var(&flags.impulseEbN0, "impulse-ebn0", 0, "Eb/N0 in `dB` during an impulse")
	c.Flags().StringVar(&flags.probability, "probability", "", "that an impulse hits a symbol: `A:B:STEP` or A,B,C")
	c.MarkFlagsRequiredTogether("impulse-ebn0", "probability")
	return c
}

func (f boundsFlags) print(impulsive bool) error {
	ebn0, err := sweep.ParseValues(f.ebn0)
	if err != nil {
		return fmt.Errorf("--ebn0: %w", err)
	}
	if f.k < 1 || f.k > 1000 || f.n < 2 || f.n > 4096 {
		return errors.New("--k is from 1 to 1000, and --n from 2 to 4096")
	}
	if slices.ContainsFunc(ebn0, beyondBounds) {
		return errors.New("--ebn0 is from -10 to 30 dB")
	}
	if impulsive {
		return f.printImpulsive(ebn0)
	}

	text := "ebn0_db,normal,rcu,metaconverse\n"
	for _, db := range ebn0 {
		snr := f.snr(db)
		text += fmt.Sprintf("%g,%.5g,%.5g,%.5g\n",
			db, bounds.Normal(f.k, f.n, snr), bounds.RCU(f.k, f.n, snr), bounds.Metaconverse(f.k, f.n, snr))
	}
	_, err = fmt.Print(text)
	return err
}

// printImpulsive prints a row for each probability of an impulse.
func (f boundsFlags) printImpulsive(ebn0 []float64) error {
	probabilities, err := sweep.ParseValues(f.probability)
	switch {
	case err != nil:
		return fmt.Errorf("--probability: %w", err)
	case slices.ContainsFunc(probabilities, func(p float64) bool { return p < 0 || p > 1 }):
		return errors.New("--probability is from 0 to 1")
	case len(ebn0) != 1:
		return errors.New("with --probability, --ebn0 is one value: the Eb/N0 between impulses")
	case beyondBounds(f.impulseEbN0):
		return errors.New("--impulse-ebn0 is from -10 to 30 dB")
	case f.n > bounds.MaxImpulsiveSymbols:
		return fmt.Errorf("with --probability, --n is at most %d", bounds.MaxImpulsiveSymbols)
	}

	text := "probability,metaconverse\n"
	for _, p := range probabilities {
		noise := codecs.Mixture{Quiet: 1 / f.snr(ebn0[0]), Impulse: 1 / f.snr(f.impulseEbN0), Probability: p}
		text += fmt.Sprintf("%g,%.3f\n", p, bounds.Impulsive(f.k, f.n, noise))
	}
	_, err = fmt.Print(text)
	return err
}

// beyondBounds tells whether an Eb/N0 is outside the range that bounds are computed for.
func beyondBounds(db float64) bool { return !(db >= -10 && db <= 30) }

// snr returns the linear SNR of a real channel use, whose noise is N0/2.
func (f boundsFlags) snr(ebn0 float64) float64 {
	return 2 * float64(f.k) / float64(f.n) * math.Pow(10, ebn0/10)
}
