package cmd

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/pipeline"
)

// readFlags say how to read a recording.
type readFlags struct {
	format, member string
	channel        int
}

func (f *readFlags) add(c *cobra.Command) {
	c.Flags().StringVar(&f.format, "format", "", "`format` of raw input whose name does not tell: cf32, cs16, cs8, cu8")
	c.Flags().IntVar(&f.channel, "channel", 0, "which channel of the input, from 0")
	c.Flags().StringVar(&f.member, "member", "", "which recording of a SigMF archive")
}

func applyCommand() *cobra.Command {
	var flags configFlags
	var input readFlags
	var stageList []string
	var outFormat, frequency, seed, scenario string
	c := &cobra.Command{
		Use:   "apply IN OUT",
		Short: "Pass a recording or a pipe through stages",
		Long: "Pass a recording through stages, or with none convert it. IN and OUT may be - for a pipe.\n" +
			"The stages form the chain `channel`, so --set and a scenario name them as channel.NAME.",
		Example: "  iqloop apply in.sigmf-meta out.sigmf --stage fading:profile=eva,doppler_hz=70 --stage awgn:snr_db=10\n" +
			"  rtl_sdr - | iqloop apply - - --format cu8 --rate 2.048M --stage '{type: cfo, hz: 1k}' > out.cu8",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("apply takes IN and OUT, each a file or -")
			}
			return nil
		},
		RunE: func(_ *cobra.Command, args []string) error {
			if outFormat == "" && args[0] == "-" && args[1] == "-" {
				outFormat = input.format
			}
			config, err := pipeline.Parse("apply", "{frame: 8192, channel: [], source: file, sink: file}")
			if err != nil {
				return err
			}
			for _, setting := range [][3]string{
				{"IN", "source.path", args[0]}, {"OUT", "sink.path", args[1]}, {"--format", "source.format", input.format},
				{"--channel", "source.channel", strconv.Itoa(input.channel)}, {"--member", "source.member", input.member},
				{"--out-format", "sink.format", outFormat}, {"--frequency", "frequency", frequency}, {"--seed", "seed", seed},
				{"--scenario", "scenario", scenario},
			} {
				if setting[2] != "" && err == nil {
					config, err = config.WithValue(setting[0], setting[1], strconv.Quote(setting[2]))
				}
			}
			for _, stage := range stageList {
				if err == nil {
					config, err = config.WithValue("--stage "+stage, "channel.+", stageYAML(stage))
				}
			}
			if err == nil {
				config, err = flags.apply(config)
			}
			if err != nil {
				return err
			}
			return runApply(config, flags)
		},
	}
	flags.addFlags(c)
	input.add(c)
	c.Flags().StringArrayVar(&stageList, "stage", nil, "add a stage: `TYPE:KEY=VALUE,...` or YAML; `iqloop list stages` shows them")
	c.Flags().StringVar(&outFormat, "out-format", "", "`format` of the output, if its name does not tell")
	c.Flags().StringVar(&frequency, "frequency", "", "centre frequency in `Hz`, for the output's metadata")
	c.Flags().StringVar(&seed, "seed", "", "`number` that fixes the noise and fading (default 1)")
	c.Flags().StringVar(&scenario, "scenario", "", "CSV `file` of changes")
	return c
}

// stageYAML turns awgn:snr_db=3,name=x into {type: awgn, snr_db: 3, name: x}.
// A comma or a space may follow the type too, and spaces may part the keys.
func stageYAML(text string) string {
	if text = strings.TrimSpace(text); strings.HasPrefix(text, "{") {
		return text
	} else if strings.HasPrefix(text, "type:") {
		return "{" + text + "}"
	}
	end := strings.IndexAny(text+" ", ":, ")
	out, depth, quoted := "{type: "+text[:end], 0, false
	for i, inKey := end, false; i < len(text); i++ {
		c := text[i]
		switch {
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		case depth == 0 && (i == end || c == ',' || c == ' '):
			if !inKey {
				out, inKey = out+", ", true
			}
			continue
		case inKey && (c == '=' || c == ':'):
			out, inKey = out+": ", false
			for i+1 < len(text) && text[i+1] == ' ' {
				i++
			}
			continue
		}
		out += text[i : i+1]
	}
	return strings.TrimSuffix(out, ", ") + "}"
}

func runApply(config *pipeline.Config, flags configFlags) error {
	ctx, stop := untilSignal()
	defer stop()
	out := newConsole(flags.quiet, 10*time.Second)
	report, err := (&simulator{out: out}).once(ctx, config)
	switch {
	case err != nil:
		return err
	case flags.json:
		err = out.report(report, true)
	case report.Clipped > 0:
		out.note("warning: " + clippedText(report))
	}
	if out.info(fmt.Sprintf("%s samples in %.2f s", grouped(report.Samples.Received), report.Seconds)); report.Interrupted {
		return fmt.Errorf("%w; the output holds the samples so far", errInterrupted)
	}
	return err
}
