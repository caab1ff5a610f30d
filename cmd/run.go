package cmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/pipeline"
	"github.com/iqloop/iqloop/internal/supervise"
	"github.com/iqloop/iqloop/transport"
)

func runCommand() *cobra.Command {
	var flags configFlags
	var broker brokerFlags
	var scenario string
	var dashboard webFlags
	c := &cobra.Command{
		Use:   "run CONFIG",
		Short: "Run a link as three processes over NATS",
		Long: "Run a link as three processes over NATS, with a broker on loopback unless --nats names one.\n" +
			"A role that is killed is started again. Ctrl-C ends the run and prints its report.",
		Example: "  iqloop run feedback\n  iqloop run feedback --set channel.awgn.snr_db=0 --json",
		RunE: func(_ *cobra.Command, args []string) error {
			link, err := flags.check(args[0])
			if err != nil {
				return err
			}
			saved := outfile.Target{Path: scenario, Overwrite: flags.force}
			if scenario != "" {
				if err := saved.Check(); err != nil {
					return err
				}
			}
			out := newConsole(flags.quiet, time.Second)
			ctx, stop := untilSignal()
			defer stop()
			show := func(string) {}
			if dashboard.address != "" {
				server, err := dashboard.listen()
				if err != nil {
					return err
				}
				defer server.Close()
				show = func(where string) {
					own := broker
					own.URL = cmp.Or(own.URL, where)
					if err := serveDashboard(ctx, server, own, link.Name(), out); err != nil && ctx.Err() == nil && !errors.Is(err, net.ErrClosed) {
						out.note("the dashboard failed: " + err.Error())
					}
				}
			}
			report, err := launch(ctx, args[0], link, broker, out, func(where string) {
				go show(where)
				out.info(fmt.Sprintf("link %s on %s", link.Name(), where))
				if link.Endless() {
					out.info("the config has no stop rule, so this runs until Ctrl-C")
				}
			})
			if err != nil {
				return err
			}
			report.Histograms = nil
			if err := out.report(report, flags.json); err != nil || scenario == "" {
				return err
			}
			return saved.Write([]byte(pipeline.ScenarioCSV(append(link.Scenario(), report.Changes...))))
		},
	}
	flags.add(c)
	broker.add(c, &flags.link, "`URL` of a broker to use in place of the built-in one", 3*time.Second)
	c.Flags().StringVar(&dashboard.address, "web", "", "serve the dashboard, as --web or --web=`HOST:PORT`")
	c.Flags().Lookup("web").NoOptDefVal = usualWebAddress
	dashboard.addToken(c)
	c.Flags().StringVar(&scenario, "save-scenario", "", "write the scenario with all live changes to a CSV `file`, to replay the run")
	return c
}

// launch runs the roles as processes, with a broker of its own unless the flags
// name one. It first tells ready where the broker is.
func launch(ctx context.Context, name string, link *pipeline.Link, broker brokerFlags, out *console, ready func(where string)) (pipeline.Report, error) {
	if err := link.CheckFiles(); err != nil {
		return pipeline.Report{}, err
	}
	out.watch(link)
	defer out.clear()
	options := broker.options()
	if broker.URL == "" {
		oneThread()
		own, err := transport.StartBroker(transport.BrokerOptions{})
		if err != nil {
			return pipeline.Report{}, err
		}
		defer own.Close()
		options = transport.Options{URL: own.URL()}
		defer advertise(link.Name(), own.URL())()
	}
	ready(options.String())
	return supervise.Run(ctx, supervise.Job{Name: name, Config: link.String(), Broker: options}, link.Roles(), out.note, out.progress)
}
