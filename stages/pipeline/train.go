package pipeline

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/feedback"
	"github.com/iqloop/iqloop/internal/config"
	"github.com/iqloop/iqloop/internal/learned"
	"github.com/iqloop/iqloop/internal/nn"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/train"
	"github.com/iqloop/iqloop/stages"
	"github.com/iqloop/iqloop/stages/param"
)

// trainable is a type of code that `iqloop train` can learn.
type trainable struct {
	recipe func() []param.Param
	task   func(l *Link, recipe param.Values) (train.Task, error)
}

var trainables = map[string]trainable{
	learned.Kind: {learned.Recipe, (*Link).feedbackTask},
}

// Recipe declares the keys of the train section for a type of code, or
// returns nil if that type has nothing to learn.
func Recipe(codeType string) []param.Param {
	if t, ok := trainables[codeType]; ok {
		return slices.Concat(t.recipe(), train.Params())
	}
	return nil
}

// bindRecipe checks the train section, which only Train uses.
func (l *Link) bindRecipe() error {
	section := l.config.root.Get("train")
	if section == nil {
		return nil
	}
	_, _, err := l.recipe(section)
	return err
}

func (l *Link) recipe(section *config.Node) (t trainable, v param.Values, err error) {
	code := l.config.root.Get("code")
	if code == nil || Recipe(code.Type()) == nil {
		return t, v, section.Fail("train", errors.New("the config has nothing to learn; these codes can: "+
			strings.Join(slices.Sorted(maps.Keys(trainables)), ", ")))
	}
	v, err = section.Bind("train", Recipe(code.Type()))
	return trainables[code.Type()], v, err
}

// TrainOptions says where a model goes.
type TrainOptions struct {
	Output    string
	Overwrite bool
	// Checkpoints is the time between checkpoints, which go to Output.checkpoint.
	Checkpoints time.Duration
	// Progress, unless nil, is called after every step.
	Progress func(TrainProgress)
}

// TrainProgress is the state of a training. Loss and ErrorRate are means over
// recent steps, on training data.
type TrainProgress struct {
	Step      int     `json:"step"`
	Steps     int     `json:"steps"`
	Examples  int64   `json:"examples"`
	Total     int64   `json:"-"`
	Loss      float64 `json:"loss"`
	ErrorRate float64 `json:"training_error_rate"`
}

func trainProgress(p train.Progress) TrainProgress {
	return TrainProgress{p.Step, p.Steps, p.Examples, p.Total, p.Loss, p.ErrorRate}
}

// Train learns the config's model through the config's own chains. It resumes
// from a checkpoint if it finds one, and leaves one if ctx ends first.
func (c *Config) Train(ctx context.Context, o TrainOptions) (TrainProgress, error) {
	l := c.newLink()
	l.training = true
	if err := l.bindSettings(); err != nil {
		return TrainProgress{}, err
	}
	section := l.config.root.Get("train")
	if section == nil {
		section = &config.Node{Place: c.root.Place}
	}
	t, recipe, err := l.recipe(section)
	if err != nil {
		return TrainProgress{}, err
	}
	task, err := t.task(l, recipe)
	if err != nil {
		return TrainProgress{}, err
	}
	p, err := train.Run(ctx, task, train.Options{
		Values: recipe, Seed: l.seed, Config: l.String(), Interval: o.Checkpoints,
		Output: outfile.Target{Path: o.Output, Overwrite: o.Overwrite},
		Report: func(p train.Progress) {
			if o.Progress != nil {
				o.Progress(trainProgress(p))
			}
		},
	})
	return trainProgress(p), err
}

func (l *Link) feedbackTask(recipe param.Values) (train.Task, error) {
	k, n := learned.Sizes(recipe)
	if l.config.root.Get("modem") != nil {
		return nil, l.config.root.Get("modem").Fail("modem", errors.New("training works on symbols; remove the modem, and add 3 dB to each SNR"))
	}
	code, err := l.config.root.Get("code").Bind("code", codeParams(learned.Kind), "type")
	if err != nil {
		return nil, err
	}
	l.code = &object[stages.Code]{built: stages.Code{BitsPerSample: 2 * float64(k) / float64(n), Loop: true}}
	l.layout = layout{schedule: feedback.Schedule{Groups: 1, Rounds: n}, slotSize: nn.Tile / 2}
	if err := l.bindChains(); err != nil {
		return nil, err
	}
	delay := feedback.ChunkDelay(l.conditions.Feedback.Rounds, max(1, code.Int("message_bits")/k))
	return learned.NewTask(recipe, l.seed, delay, func() (forward, back *train.Chain, err error) {
		if forward, err = l.trainingChain("tx", "channel", "rx"); err == nil {
			back, err = l.trainingChain("feedback")
		}
		return forward, back, err
	})
}

func codeParams(name string) []param.Param {
	codes := stages.Codes()
	return codes[slices.IndexFunc(codes, func(d stages.Def[stages.Code]) bool { return d.Name == name })].Params
}

// sloped is a stage whose derivative is not simply its gain.
type sloped interface {
	Slopes(slopes []float32, x []complex64, at int64)
}

func (l *Link) trainingChain(names ...string) (*train.Chain, error) {
	c := &train.Chain{}
	for _, name := range names {
		built, err := l.newChain(name)
		if err != nil {
			return nil, err
		}
		for _, running := range built.stages {
			stage := running.built
			effect := stages.EffectOf(stage)
			_, resizes := stage.(stages.Resizer)
			if attached, ok := stage.(stages.Attached); ok {
				if read, _ := attached.Files(); read == "" && !resizes { // training records nothing
					continue
				}
				return nil, running.values.Fail("path", errors.New("training cannot read a recording or a radio here"))
			}
			if effect.Delay > 0 && effect.Exact { // the receiver removes a plain delay
				continue
			} else if effect.Delay > 0 || resizes {
				return nil, running.values.Fail("", errors.New("mixes neighbouring blocks, which training cannot follow"))
			}
			s := train.Stage{Process: stage.Process, Slopes: func(slopes []float32, _ []complex64, _ int64) {
				dsp.Scale(slopes, slopes, float32(effect.Gain))
			}}
			if own, ok := stage.(sloped); ok {
				s.Slopes = own.Slopes
			}
			if effect.Exact && effect.Gain == 1 {
				s.Gaussian = effect.Noise
			}
			c.Stages = append(c.Stages, s)
		}
	}
	return c, nil
}
