package cmd

import (
	"context"
	"errors"
	"os"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqloop/iqloop/internal/live"
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/internal/roles"
	"github.com/iqloop/iqloop/internal/supervise"
)

func roleCommand(role roles.Role, short string) *cobra.Command {
	var flags roleFlags
	c := &cobra.Command{
		Use:   string(role) + " CONFIG",
		Short: short,
		Long: short + ". The roles may start in any order and on any hosts, with the same config.\n" +
			"Ctrl-C at tx ends the run. " +
			"Any other role that is stopped or killed is waited for, and resumes when started again.",
		Example: "  iqloop " + string(role) + " feedback --nats nats://127.0.0.1:4222",
		RunE: func(_ *cobra.Command, args []string) error {
			if role != roles.Channel {
				return flags.run(role, args[0])
			}
			if flags.part < 1 {
				return errors.New("--part counts from 1")
			}
			return flags.run(roles.Part(flags.part), args[0])
		},
	}
	flags.add(c)
	if role == roles.Channel {
		c.Flags().IntVar(&flags.part, "part", 1, "which of a scene's channel processes this is")
		c.Long += "\nFor a scene, this runs the paths, and Ctrl-C here ends the run."
	}
	return c
}

// roleFlags are the flags of tx, channel, rx and node.
type roleFlags struct {
	configFlags
	broker brokerFlags
	child  bool
	part   int
}

func (f *roleFlags) add(c *cobra.Command) {
	f.configFlags.add(c)
	f.broker.add(c, &f.link, urlHelp, 0)
	c.Flags().BoolVar(&f.child, supervise.Flag, false, "take orders from iqloop run")
	c.Flags().Lookup(supervise.Flag).Hidden = true
}

func (f *roleFlags) run(role roles.Role, name string) error {
	if f.child {
		ctx, finish, stop := roleSignals(role == roles.TX)
		defer stop()
		return supervise.Child(ctx, role, finish, tuneRole)
	}
	link, err := f.check(name)
	if err != nil {
		return err
	}
	ctx, finish, stop := roleSignals(role == roles.TX || role == roles.Channel && link.Scene != nil)
	defer stop()
	tuneRole(link)

	out := newConsole(f.quiet, 5*time.Second)
	out.watch(link)
	report, err := live.Serve(ctx, link, role, live.Options{
		Broker:   f.broker.options(),
		Finish:   finish,
		Notify:   out.note,
		Progress: out.progress,
	})
	out.clear()
	if errors.Is(err, context.Canceled) {
		return errInterrupted
	}
	if err != nil {
		return err
	}
	if err := out.report(report, f.json); err != nil || !report.Left {
		return err
	}
	return explainSignal(ctx, string(role)+" left the run", out)
}

func tuneRole(l *plan.Plan) {
	if !l.Heavy() {
		oneThread()
	}
}

// oneThread runs Go code on one thread, unless GOMAXPROCS says otherwise. A role
// or a link's own broker passes each frame from one goroutine to the next, and
// between threads that costs a wake-up at every hop.
func oneThread() {
	if !threadsAreChosen() {
		runtime.GOMAXPROCS(1)
	}
}

// threadsAreChosen tells whether the user has taken charge of how a run uses the cores.
func threadsAreChosen() bool { return os.Getenv("GOMAXPROCS") != "" }

// roleSignals closes finish at the first Ctrl-C of the role that ends the run,
// and ends ctx at any other signal.
func roleSignals(endsRun bool) (ctx context.Context, finish <-chan struct{}, stop func()) {
	finishing := make(chan struct{})
	var firstInterrupt func()
	if endsRun {
		firstInterrupt = func() { close(finishing) }
	}
	ctx, stop = watchSignals(firstInterrupt)
	return ctx, finishing, stop
}
