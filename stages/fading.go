package stages

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqloop/iqloop/dsp/fading"
	"github.com/iqloop/iqloop/stages/param"
)

var fadingDef = Def[Stage]{
	Name: "fading",
	Help: "Multipath fading with the Jakes spectrum and unit mean power. If any path falls between samples, all are 16 samples later.",
	Params: []param.Param{
		{Name: "profile", Kind: param.Text, OneOf: "paths", Help: "A standard set of paths; flat if there are no paths either", Choices: profileNames()},
		{
			Name: "paths", Kind: param.Records, OneOf: "paths", Help: "Your own paths", Min: 1, Max: 256,
			Fields: []param.Param{
				{Name: "delay", Kind: param.Seconds, Help: "Delay, which may fall between samples", Required: true, Max: 60},
				{Name: "db", Help: "Mean power against the other paths", Unit: "dB", Default: "0", Min: -150, Max: 150},
			},
		},
		{Name: "doppler_hz", Help: "Highest Doppler shift; 0 freezes one draw of the channel", Unit: "Hz", Default: "0", Max: 1e12, Live: true},
		{Name: "k_factor", Help: "Direct over scattered power in the first path, linear; 0 is Rayleigh", Max: 1e9},
		{
			Name: "direct_doppler", Min: -1, Max: 1,
			Help: "The direct ray's shift as a share of doppler_hz: 0.7 for tdl-d and tdl-e and otherwise 0, if absent",
		},
		{Name: "delay_spread", Kind: param.Seconds, Help: "RMS delay spread that tdl-a to tdl-e are scaled to; 100ns if absent", Max: 1},
	},
	New: func(v param.Values, env Env) (Stage, error) {
		paths, err := fadingPaths(v, env)
		if err != nil {
			return nil, err
		}
		doppler, err := turnsPerSample(v, "doppler_hz", env)
		first := slices.MinFunc(paths, func(a, b fading.Path) int { return int(math.Round(a.Delay) - math.Round(b.Delay)) })
		return &fader{fading.New(paths, doppler, env.Random("rays")), int64(math.Round(first.Delay)), env}, err
	},
}

func profileNames() (names []string) {
	for _, p := range fading.Profiles() {
		names = append(names, p.Name)
	}
	return names
}

// turnsPerSample reads a frequency as a share of the rate.
func turnsPerSample(v param.Values, name string, env Env) (float64, error) {
	hz, err := frequency(v, name, env)
	if hz == 0 {
		return 0, err
	}
	return hz / env.Rate(), nil
}

// fadingProfile returns the config's paths as a profile whose delays are in ns.
func fadingProfile(v param.Values) (fading.Profile, error) {
	profile := fading.Profiles()[max(0, slices.Index(profileNames(), v.Text("profile")))]
	if v.Has("paths") {
		profile = fading.Profile{}
		for _, path := range v.ByName["paths"].Records {
			profile.Delays, profile.DB = append(profile.Delays, 1e9*path.Float("delay")), append(profile.DB, path.Float("db"))
		}
	}
	spread := 100.0
	if v.Has("delay_spread") {
		spread = 1e9 * v.Float("delay_spread")
	}
	for i := 0; profile.Scaled && i < len(profile.Delays); i++ {
		profile.Delays[i] *= spread
	}
	if v.Has("delay_spread") && !profile.Scaled {
		return profile, v.Fail("delay_spread", errors.New("only tdl-a to tdl-e can be scaled; these paths have fixed delays"))
	}
	return profile, nil
}

func fadingPaths(v param.Values, env Env) (paths []fading.Path, err error) {
	profile, err := fadingProfile(v)
	if err != nil {
		return nil, err
	}
	for i, ns := range profile.Delays {
		p := fading.Path{Scattered: fromDB(profile.DB[i])}
		if ns > 0 {
			p.Delay = 1e-9 * ns * env.Rate()
		}
		if p.Delay > maxDelay/2 {
			return nil, v.Fail("", fmt.Errorf("a path is %.0f samples long, and the limit is %.0f; delays are in seconds, such as 30e-9 or 30ns", p.Delay, maxDelay/2))
		}
		paths = append(paths, p)
	}
	if profile.Direct { // the table lists the first path's two parts apart
		paths[1].Direct, paths[1].DirectShift = paths[0].Scattered, 0.7
		paths = paths[1:]
	}
	first := &paths[0]
	if k, power := v.Float("k_factor"), first.Direct+first.Scattered; v.Has("k_factor") {
		first.Direct, first.Scattered = power*k/(k+1), power/(k+1)
	}
	if v.Has("direct_doppler") {
		first.DirectShift = v.Float("direct_doppler")
	}
	return paths, nil
}

type fader struct {
	*fading.Channel
	earliest int64 // the first path's delay
	env      Env
}

func (s *fader) Tune(v param.Values, at int64) error {
	doppler, err := turnsPerSample(v, "doppler_hz", s.env)
	s.SetDoppler(doppler, at)
	return err
}

func (s *fader) Effect() Effect {
	return Effect{Gain: 1, Delay: int64(s.Delay()) + s.earliest, Memory: int64(s.Memory())}
}
