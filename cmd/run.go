package cmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/hub"
	"github.com/iqloop/iqloop/internal/live"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/internal/supervise"
	"github.com/iqloop/iqloop/internal/web"
	"github.com/iqloop/iqloop/transport"
)

func runCommand() *cobra.Command {
	var flags runFlags
	c := &cobra.Command{
		Use:   "run CONFIG",
		Short: "Run a link or a scene as processes over NATS",
		Long: "Run a link as three processes over NATS, with a broker on loopback unless --nats names one.\n" +
			"A scene has a process for each node, and one for each part of its channel.\n" +
			"A role that is killed is started again. Ctrl-C ends the run and prints its report.",
		Example: "  iqloop run feedback\n  iqloop run feedback --set channel.awgn.snr_db=0 --json",
		RunE:    func(_ *cobra.Command, args []string) error { return flags.run(args[0]) },
	}
	flags.add(c)
	flags.broker.add(c, &flags.link, "`URL` of a broker to use in place of the built-in one", 3*time.Second)
	c.Flags().StringVar(&flags.dashboard.address, "web", "", "serve the dashboard, as --web or --web=`HOST:PORT`")
	c.Flags().Lookup("web").NoOptDefVal = usualWebAddress
	flags.dashboard.addToken(c)
	c.Flags().StringVar(&flags.scenario, "save-scenario", "",
		"write the scenario with all live changes to a CSV `file`, to replay the run")
	return c
}

// runFlags are the flags of run.
type runFlags struct {
	configFlags
	broker    brokerFlags
	dashboard webFlags
	scenario  string
}

func (f *runFlags) run(name string) error {
	link, err := f.check(name)
	if err != nil {
		return err
	}
	if err := link.CheckLive(); err != nil {
		return err
	}
	saved := outfile.Target{Path: f.scenario, Overwrite: f.force}
	if f.scenario != "" {
		if err := saved.Check(); err != nil {
			return err
		}
	}

	out := newConsole(f.quiet, time.Second)
	ctx, stop := untilSignal()
	defer stop()
	var server *web.Server
	if f.dashboard.address != "" {
		server, err = f.dashboard.listen()
		if err != nil {
			return err
		}
		defer server.Close()
	}

	ready := func(brokerURL string) {
		if server != nil {
			go f.showDashboard(ctx, server, brokerURL, link.Name, out)
		}
		out.info(fmt.Sprintf("link %s on %s", link.Name, brokerURL))
		if link.Endless() {
			out.info(endlessNote)
		}
	}
	outcome, err := launch(ctx, supervise.Job{Name: name}, link, f.broker, out, ready)
	if err != nil {
		return err
	}

	if err := out.report(outcome, f.json); err != nil {
		return err
	}
	if f.scenario == "" {
		return nil
	}
	changes := slices.Concat(link.Scenario, outcome.Changes)
	return saved.Write([]byte(plan.ScenarioCSV(changes)))
}

const endlessNote = "the config has no stop rule, so this runs until Ctrl-C"

// showDashboard serves the dashboard beside a run, which carries on if that fails.
func (f *runFlags) showDashboard(ctx context.Context, server *web.Server, brokerURL, link string, out *console) {
	broker := f.broker
	broker.URL = cmp.Or(broker.URL, brokerURL)
	err := serveDashboard(ctx, server, broker, link, out)
	if err != nil && ctx.Err() == nil && !errors.Is(err, net.ErrClosed) {
		out.note("the dashboard failed: " + err.Error())
	}
}

// launch runs the roles as processes, with a broker of its own unless the flags
// name one. It completes the job from the link, and first tells ready where the broker is.
func launch(
	ctx context.Context, job supervise.Job, link *plan.Plan, broker brokerFlags, out *console, ready func(url string),
) (report.Report, error) {
	if err := out.checkFiles(link); err != nil {
		return report.Report{}, err
	}
	out.watch(link)
	defer out.clear()

	job.Config = link.Text
	job.Quiet = out.quiet
	job.Broker = broker.options()
	if broker.URL == "" {
		oneThread()
		own, err := hub.Start()
		if err != nil {
			return report.Report{}, err
		}
		defer own.Close()
		job.Broker = transport.Options{URL: own.URL()}
		if !threadsAreChosen() {
			job.Placement = supervise.PlacementOf(link)
		}
		withdraw := advertise(link.Name, own.URL())
		defer withdraw()
	}

	ready(job.Broker.String())
	job.Excerpts = link.Excerpts()
	job.Whole = live.WholeOf(link)
	job.Guests = map[roles.Role][]roles.Role{}
	var cast []roles.Role
	for _, members := range link.Processes() {
		cast = append(cast, members[0])
		job.Guests[members[0]] = members[1:]
	}
	return supervise.Run(ctx, job, cast, out.note, out.progress)
}
