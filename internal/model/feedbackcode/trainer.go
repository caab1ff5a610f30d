package feedbackcode

import (
	"math"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/layers"
	"github.com/iqloop/iqloop/internal/model/training"
)

// Training says how a network is trained.
type Training struct {
	Seed uint64
	// Forward and Feedback return new copies of the chains.
	Forward, Feedback func() (*training.Chain, error)
	// Inflation and FeedbackInflation multiply the noise of half of each batch, as
	// training.Inflation describes, once a share InflateAfter of the steps is done.
	Inflation, FeedbackInflation, InflateAfter float64
	// Pitfalls is how many patterns of noise that cause errors are kept, to aim half
	// of each batch at from then on. It may be zero.
	Pitfalls int
	// Calibration is the number of blocks that the normalisation is frozen on.
	Calibration int
	// Noise is the power that the forward chain adds. An adaptive network scales it to each of its SNRs.
	Noise float64
}

// Trainer is the training.Differentiable of a Network.
//
// Power control normalises each round over the whole batch, so no tile can run
// ahead of the others. All tiles take each round together, forwards and then
// backwards, and the cores wait for one another in between.
type Trainer struct {
	*Network
	Training
	workers []*worker
	tiles   []*tile
	tx, rx  side // rx is used only by an active code

	pitfalls *pitfalls // nil without any
	surveys  []*survey // of the workers

	// These describe the current step.
	step                          training.Step
	used                          int     // how many of the tiles it uses
	forwardFactor, feedbackFactor float64 // of inflation
	tuning                        tuning  // which is at a knot
	aimed                         int     // how many of its tiles are aimed at the pitfalls
}

// side is an end of the link that sends learned symbols.
type side struct {
	power       *powerControl
	output      func(*tile) *output
	totals      []moments // of each round, in the current step
	dAmplitudes []float64 // likewise
}

// output is what one side makes of a tile. Each matrix has a row for each round.
type output struct {
	raw, symbols, dSymbols layers.Matrix
	// weights holds the importance weights. A round's row covers only the noise
	// before it, which is all that its symbols depend on.
	weights layers.Matrix
	slopes  layers.Matrix // of the chain that carries the symbols
	tapes   layers.Matrix // the networks', round after round
}

// worker is what one core needs for its share of the tiles.
type worker struct {
	forward, feedback *training.Chain
	random            *dsp.Random
	decoder           decoderNet
	message           []byte
	logits            layers.Matrix
	scratch, dRaw     layers.Matrix

	// These serve the pitfalls.
	survey  *survey
	chooser *dsp.Random
	choices []byte

	// These are sums over its tiles, which the trainer collects and clears.
	grad        []float32
	moments     moments
	loss, wrong float64
	pull        pull
}

// tile is a tile of blocks with all that backpropagation needs.
type tile struct {
	history, dHistory history
	view, dView       view
	tx, rx            output              // a passive rx has only the slopes
	labels            [layers.Tile]uint32 // the messages as numbers, for a softmax decoder

	weights  layers.Matrix // the importance weights of all the noise, for the decoder
	logRatio layers.Matrix // as in training.Inflation

	// These are nil without pitfalls.
	pattern layers.Matrix
	shift   layers.Matrix // of the noises of the pattern, if the tile is aimed
	aimed   bool
}

// NewTrainer returns a task that trains the network in place, on all cores.
func NewTrainer(n *Network, settings Training) (*Trainer, error) {
	t := &Trainer{Network: n, Training: settings}
	t.tx = newSide(&n.power, func(x *tile) *output { return &x.tx })
	t.rx = newSide(&n.replyPower, func(x *tile) *output { return &x.rx })
	if settings.Pitfalls > 0 {
		t.pitfalls = newPitfalls(n.Architecture, settings.Pitfalls)
	}
	for range training.Cores() {
		w, err := t.newWorker()
		if err != nil {
			return nil, err
		}
		if t.pitfalls != nil {
			w.survey = t.pitfalls.newSurvey()
			w.chooser = dsp.NewRandom(t.Seed, "train/pitfalls")
			w.choices = make([]byte, 4*layers.Tile)
			t.surveys = append(t.surveys, w.survey)
		}
		t.workers = append(t.workers, w)
	}
	return t, nil
}

func newSide(power *powerControl, of func(*tile) *output) side {
	return side{power: power, output: of, totals: make([]moments, power.N), dAmplitudes: make([]float64, power.N)}
}

// sides returns those that send learned symbols.
func (t *Trainer) sides() []*side {
	if t.Active {
		return []*side{&t.tx, &t.rx}
	}
	return []*side{&t.tx}
}

func (t *Trainer) newWorker() (*worker, error) {
	forward, err := t.Forward()
	if err != nil {
		return nil, err
	}
	feedback, err := t.Feedback()
	if err != nil {
		return nil, err
	}
	return &worker{
		forward:  forward,
		feedback: feedback,
		random:   dsp.NewRandom(t.Seed, "train/messages"),
		decoder:  t.newDecoder(true),
		message:  make([]byte, t.K*layers.Tile/8),
		logits:   layers.NewMatrix(t.outputs()),
		scratch:  layers.NewMatrix(t.tapeRows()),
		dRaw:     layers.NewMatrix(1),
		grad:     make([]float32, len(t.params.Values)),
	}, nil
}

func (t *Trainer) newTile() *tile {
	x := &tile{
		history:  t.newHistory(),
		dHistory: t.newHistory(),
		view:     t.newView(),
		dView:    t.newView(),
		weights:  layers.NewMatrix(1),
		logRatio: layers.NewMatrix(1),
	}
	x.tx = t.newOutput(x.history.sent, x.dHistory.sent)
	if t.Active {
		x.rx = t.newOutput(x.view.replied, x.dView.replied)
	} else {
		x.rx.slopes = layers.NewMatrix(t.N)
	}
	if t.pitfalls != nil {
		x.pattern = layers.NewMatrix(t.pitfalls.patternRows())
		x.pattern.Row(x.pattern.Height() - 1).Shift(1)
		x.shift = layers.NewMatrix(t.pitfalls.noises)
	}
	return x
}

// Memory implements training.Remembering.
func (t *Trainer) Memory() []float32 {
	if t.pitfalls == nil {
		return nil
	}
	return t.pitfalls.state
}

func (t *Trainer) newOutput(symbols, dSymbols layers.Matrix) output {
	rows := layers.NewMatrix((3 + t.tapeRows()) * t.N) // one allocation for all that is taken below
	return output{
		symbols:  symbols,
		dSymbols: dSymbols,
		raw:      rows.Take(t.N),
		weights:  rows.Take(t.N),
		slopes:   rows.Take(t.N),
		tapes:    rows,
	}
}

// BlockBytes returns the memory that each block of a batch takes in training.
func (n *Network) BlockBytes() int {
	const floatBytes = 4
	const roundRows = 14 // beside the tape: at most so many in the rest of a tile, for each side
	stateRows, _ := n.encoder.rows()
	rows := n.N * (n.tapeRows() + roundRows)
	if n.Active {
		rows *= 2
	}
	return floatBytes * (rows + 2*(n.K+stateRows))
}

// tape returns the tape of one round.
func (o *output) tape(round int) layers.Matrix {
	rows := o.tapes.Height() / o.raw.Height()
	return o.tapes.Rows(round*rows, rows)
}

// begin makes ready for a step, which an adaptive network takes at the SNR of a knot.
func (t *Trainer) begin(step training.Step, knot int) {
	t.step = step
	t.forwardFactor, t.feedbackFactor = 1, 1
	if step.Done >= t.InflateAfter {
		t.forwardFactor, t.feedbackFactor = t.Inflation, t.FeedbackInflation
	}

	t.tuning = t.atKnot(knot)
	if t.Adaptive() {
		for _, w := range t.workers {
			w.forward.NoiseGain = math.Sqrt(t.noiseAtKnot(knot) / t.Noise)
		}
	}

	t.used = tilesFor(step.Batch)
	for len(t.tiles) < t.used {
		t.tiles = append(t.tiles, t.newTile())
	}
	t.aimTiles(0)
}

// aimTiles aims the first so many tiles of the step at the pitfalls.
func (t *Trainer) aimTiles(count int) {
	t.aimed = count
	for i, x := range t.tiles {
		x.aimed = i < count
	}
}

// each calls work for every tile of the step, on the core that owns it, and waits
// for all. number is the tile's place in the random streams.
func (t *Trainer) each(work func(w *worker, x *tile, number int64)) {
	cores := min(len(t.workers), t.used)
	first := int64(t.step.Number) * training.StepTiles
	training.Parallel(cores, func(core int) {
		for i := core; i < t.used; i += cores {
			work(t.workers[core], t.tiles[i], first+int64(i))
		}
	})
}
