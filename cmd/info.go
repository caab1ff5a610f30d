package cmd

import (
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/stages/param"
)

// fileInfo is what info prints.
type fileInfo struct {
	recording.Info
	Seconds float64 `json:"seconds,omitempty"`
	*recording.Levels
}

func infoCommand() *cobra.Command {
	var input readFlags
	var asJSON, quick bool
	c := &cobra.Command{
		Use:   "info FILE",
		Short: "Describe a recording, and measure its level",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			out, warned := newConsole(false, 0), map[string]bool{}
			info, err := readInfo(args[0], quick, recording.Options{
				Format: input.format, Channel: input.channel, Member: input.member,
				Warn: func(text string) {
					if !warned[text] {
						out.note("warning: " + text)
					}
					warned[text] = true
				},
			})
			if err != nil {
				return err
			} else if asJSON {
				return printJSON(info)
			}
			_, err = fmt.Print(infoText(info))
			return err
		},
	}
	input.add(c)
	c.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	c.Flags().BoolVar(&quick, "quick", false, "do not read the samples")
	return c
}

func readInfo(path string, quick bool, options recording.Options) (info fileInfo, err error) {
	reader, err := recording.Open(path, options)
	if bare, ok := errors.AsType[*recording.NoDataError](err); ok {
		options.Warn(err.Error())
		return fileInfo{Info: bare.Info}, nil
	} else if err != nil {
		return info, err
	}
	if info.Info = reader.Info; info.Rate > 0 {
		info.Seconds = float64(info.Samples) / info.Rate
	}
	if !quick {
		info.Levels, err = reader.Measure()
	}
	return info, errors.Join(err, reader.Close())
}

func infoText(info fileInfo) string {
	t := &table{}
	known := func(value float64, unit string) string {
		if value == 0 {
			return "unknown"
		}
		return param.Format(value) + " " + unit
	}
	t.row("format", info.Container+", "+info.Datatype)
	t.row("channels", fmt.Sprint(info.Channels))
	t.row("samples", grouped(info.Samples))
	t.row("rate", known(info.Rate, "S/s"))
	t.row("frequency", known(info.Frequency, "Hz"))
	t.row("duration", known(math.Round(info.Seconds*1e6)/1e6, "s"))
	if info.Captures > 1 {
		t.row("captures", fmt.Sprint(info.Captures))
	}
	if lost := int64(0); len(info.Gaps) > 0 {
		for _, gap := range info.Gaps {
			lost += gap.Samples
		}
		t.row("gaps", fmt.Sprintf("%d, of %s samples in all", len(info.Gaps), grouped(lost)))
	}
	if l := info.Levels; l != nil {
		t.row("power", fmt.Sprintf("%.4g (%.2f dBFS), which is the signal_power for awgn", l.Power, 10*math.Log10(l.Power)))
		t.row("peak of I or Q", fmt.Sprintf("%.4g", l.Peak))
		t.row("mean", fmt.Sprintf("%.3g%+.3gj", l.Mean[0], l.Mean[1]))
		if l.NotFinite > 0 {
			t.row("NaN or infinite", grouped(l.NotFinite)+" samples, measured as zeros")
		}
	}
	if info.Config != "" {
		t.row("config", fmt.Sprintf("%q", info.Config))
	}
	return t.String()
}
