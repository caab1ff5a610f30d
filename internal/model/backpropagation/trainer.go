package backpropagation

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/iqloop/iqloop/dsp/fiber"
	"github.com/iqloop/iqloop/internal/model/training"
)

const (
	// The first filters fit this share of the band, and have at most this gain
	// outside it, as on Häger and Pfister's link.
	startBand = 0.6
	startGain = 1.05

	// The damping starts at firstDamping, and stays between the other two.
	firstDamping = 1e-3
	leastDamping = 1e-7
	mostDamping  = 1

	// ridge keeps the equations solvable when a weight has no effect.
	ridge = 1e-12

	// A step whose pruning multiplies the loss by more than jump is taken in two halves.
	// Each of those may be halved again, mostSplits times in all.
	jump       = 2
	mostSplits = 4

	// segmentBits is the room for a segment's number in the seed that chooses its place.
	segmentBits = 24
)

var errTooFew = errors.New("there are too few samples to learn from")

// dampingTrials are the factors on the damping that each step tries.
var dampingTrials = []float32{0.2, 1, 5, 100}

// Trainer is the training.Solver of a cascade. With a few hundred weights and a
// squared error, the Levenberg-Marquardt method does in hundreds of steps what
// Adam does in a hundred thousand.
//
// With J the slopes of the output by each weight, and e its errors, a step solves
//
//	(J'J + damping diag(J'J)) move = -J'e
//
// Little damping gives the Gauss-Newton step, and much gives a short one downhill.
// Several dampings are tried, and the best is kept for the next step.
type Trainer struct {
	*Weights
	step    fiber.Step // what each filter and Kerr step must undo
	pair    training.Pair
	seed    uint64
	pruning []int // the places of the taps to prune, in order
	workers []*worker

	// These are the losses of the receivers that a cascade is compared with: the one
	// that undoes only dispersion, and backpropagation by FFT with one step in each span.
	linearLoss, exactLoss float64
}

// NewTrainer returns a task that trains the weights in place, on all cores, from
// samples of a link. It fails if the pair is too short for the cascade.
func NewTrainer(w *Weights, link fiber.Link, pair training.Pair, seed uint64) (*Trainer, error) {
	polarizations := link.Polarizations()
	switch antennas := min(len(pair.Input), len(pair.Target)); {
	case antennas == 0:
		return nil, errTooFew
	case antennas < polarizations:
		return nil, errors.New("two polarisations need the symbols of two antennas")
	}
	pair.Input, pair.Target = pair.Input[:polarizations], pair.Target[:polarizations]

	t := &Trainer{Weights: w, step: w.stepOf(link), pair: pair, seed: seed, pruning: w.pruningOrder()}
	if !t.hasSamples() {
		return nil, errTooFew
	}
	var err error
	if pair.Adaptive && link.Dual {
		t.pair.Target, err = mixedTarget(pair, link)
		if err != nil {
			return nil, err
		}
	}
	t.linearLoss, err = referenceLoss(t.pair, link, 0)
	if err != nil {
		return nil, err
	}
	t.exactLoss, err = referenceLoss(t.pair, link, 1)
	if err != nil {
		return nil, err
	}
	for range training.Cores() {
		t.workers = append(t.workers, newWorker(t.pair))
	}
	return t, nil
}

// symbolsIn returns how many samples of a pair's target have their input.
func symbolsIn(pair training.Pair) int {
	return min(len(pair.Target[0]), len(pair.Input[0])/pair.Every)
}

// hasSamples tells whether the pair is long enough for the cascade.
func (t *Trainer) hasSamples() bool { return symbolsIn(t.pair) >= segment+4*t.margin() }

// margin returns how many samples of the target a segment must keep from either
// end, for the cascade and the matched filter to have their input.
func (t *Trainer) margin() int {
	return len(t.Lengths)*(t.Start/2+max(1, t.Neighbours)) + len(t.pair.Filter)
}

// Begin implements training.Solver. Every filter starts as the same least-squares design.
func (t *Trainer) Begin() {
	start := fiber.LeastSquares(t.step.Dispersion, t.Start, startBand, startGain)
	for filter := range t.Lengths {
		for tap, value := range start {
			place := t.tapPlace(filter, tap)
			t.params.Values[place] = real(value)
			t.params.Values[place+1] = imag(value)
		}
	}
}

// Finish implements training.Task.
func (t *Trainer) Finish(training.Step) {}

// Improve implements training.Solver. The loss is the mean squared error of a symbol.
func (t *Trainer) Improve(step training.Step) training.Score {
	pruningBegins := step.Done <= pruneFrom && step.Done+step.Share > pruneFrom
	if pruningBegins && t.collapsed(t.judge()) {
		t.startOver()
	}
	return training.Score{Loss: t.advance(step, t.forcedMoves(step), mostSplits), ErrorRate: -1}
}

// advance makes the forced moves, and the best moves of the other weights with them.
// It returns the new loss.
func (t *Trainer) advance(step training.Step, forced map[int]float64, splits int) float64 {
	weights := t.remaining()
	loss, normal := t.fit(t.params.Values, step, weights)

	// The values may stay as they are, unless pruning must move some.
	best, least := t.params.Values, loss
	if slices.ContainsFunc(weights, func(w weight) bool { return forced[w.place] != 0 }) {
		least = math.Inf(1)
	}

	damping := t.damping.In(t.params.Values)[0]
	for _, factor := range dampingTrials {
		values := t.moved(normal, weights, forced, float64(damping*factor))
		t.damping.In(values)[0] = min(max(damping*factor, leastDamping), mostDamping)
		tried, _ := t.fit(values, step, nil)
		if tried < least {
			best, least = values, tried
		}
	}
	if splits > 0 && least > jump*loss && !t.collapsed(loss) {
		return t.advanceInHalves(step, forced, splits-1)
	}
	copy(t.params.Values, best)
	return least
}

// advanceInHalves is for forced moves that go further than the slopes hold.
func (t *Trainer) advanceInHalves(step training.Step, forced map[int]float64, splits int) float64 {
	ends, moves := map[int]float64{}, map[int]float64{}
	for place, by := range forced {
		ends[place] = float64(t.params.Values[place]) + by
		moves[place] = by / 2
	}
	t.advance(step, moves, splits)
	for place, end := range ends {
		moves[place] = end - float64(t.params.Values[place])
	}
	return t.advance(step, moves, splits)
}

// remaining lists the weights that have not been pruned away.
func (t *Trainer) remaining() []weight {
	var weights []weight
	for i := range t.Lengths {
		for tap := range t.filter(t.params.Values, i) {
			place := t.tapPlace(i, tap)
			weights = append(weights,
				weight{place: place, step: i, distance: tap, direction: 1},
				weight{place: place + 1, step: i, distance: tap, direction: 1i})
		}
		for distance := range t.Neighbours + 1 {
			weights = append(weights, weight{place: t.kerrPlace(i, distance), step: i, distance: distance})
		}
	}
	return weights
}

// fit returns the mean squared error of a set of values on a step's batch, and the
// normal equations [J e]'[J e] for the weights, as a mean over the batch too.
func (t *Trainer) fit(values []float32, step training.Step, weights []weight) (loss float64, normal *mat.SymDense) {
	cascade := t.cascade(values, t.step)
	segments := (step.Batch + segment - 1) / segment
	sums := make([]*mat.SymDense, len(t.workers))
	training.Parallel(len(t.workers), func(core int) {
		sums[core] = mat.NewSymDense(len(weights)+1, nil)
		w := t.workers[core]
		w.adopt(cascade, float32(t.step.Kerr))
		for i := core; i < segments; i += len(t.workers) {
			w.add(sums[core], t.segmentStart(step, i), weights)
		}
	})

	normal = sums[0]
	for _, sum := range sums[1:] {
		normal.AddSym(normal, sum)
	}
	normal.ScaleSym(1/float64(segments*segment*len(t.pair.Target)), normal)
	return normal.At(len(weights), len(weights)), normal
}

// segmentStart draws where in the target a step's ith segment begins.
func (t *Trainer) segmentStart(step training.Step, i int) int {
	random := rand.New(rand.NewPCG(t.seed, uint64(step.Number<<segmentBits+i)))
	return t.margin() + random.IntN(symbolsIn(t.pair)-segment-2*t.margin())
}

// moved returns a copy of the values after one step with this damping.
func (t *Trainer) moved(normal *mat.SymDense, weights []weight, forced map[int]float64, damping float64) []float32 {
	system, right := equations(normal, weights, forced, damping)
	move := mat.NewVecDense(len(weights), nil)
	var factors mat.Cholesky
	if factors.Factorize(system) {
		_ = factors.SolveVecTo(move, right) // a poor solution shows in its loss
	}

	values := slices.Clone(t.params.Values)
	for i, w := range weights {
		by, isForced := forced[w.place] // taken exactly, so that a pruned tap is zero
		if !isForced {
			by = move.AtVec(i)
		}
		values[w.place] += float32(by)
	}
	return values
}

// equations returns the damped system for the move. A forced move is known, so its
// own equation only states it, and its effect goes to the right side of the others.
func equations(
	normal *mat.SymDense, weights []weight, forced map[int]float64, damping float64,
) (system *mat.SymDense, right *mat.VecDense) {
	n := len(weights)
	system = mat.NewSymDense(n, nil)
	right = mat.NewVecDense(n, nil)
	for i, w := range weights {
		if by, ok := forced[w.place]; ok {
			system.SetSym(i, i, 1)
			right.SetVec(i, by)
			continue
		}

		slope := normal.At(i, n)
		for j, other := range weights {
			if by, ok := forced[other.place]; ok {
				slope += by * normal.At(i, j)
			} else {
				system.SetSym(i, j, normal.At(i, j))
			}
		}
		system.SetSym(i, i, normal.At(i, i)*(1+damping)+ridge)
		right.SetVec(i, -slope)
	}
	return system, right
}
