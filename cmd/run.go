package cmd

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/supervise"
	"github.com/iqloop/iqloop/transport"
)

func runCommand() *cobra.Command {
	var flags configFlags
	var broker brokerFlags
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
			if err := link.CheckFiles(); err != nil {
				return err
			}
			out := newConsole(flags.quiet, time.Second)
			options := broker.options()
			if broker.URL == "" {
				oneThread()
				own, err := transport.StartBroker(transport.BrokerOptions{})
				if err != nil {
					return err
				}
				defer own.Close()
				options = transport.Options{URL: own.URL()}
			}
			ctx, stop := untilSignal()
			defer stop()
			out.info(fmt.Sprintf("link %s on %s", link.Name(), options))
			if link.Endless() {
				out.info("the config has no stop rule, so this runs until Ctrl-C")
			}
			report, err := supervise.Run(ctx, supervise.Job{Name: args[0], Config: link.String(), Broker: options}, link.Roles(), out.note, out.progress)
			if err != nil {
				out.clear()
				return err
			}
			return out.report(report, flags.json)
		},
	}
	flags.add(c)
	broker.add(c, &flags.link, "`URL` of a broker to use in place of the built-in one", 3*time.Second)
	return c
}
