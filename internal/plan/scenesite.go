package plan

import (
	"strings"

	"github.com/iqloop/iqloop/internal/chain"
	"github.com/iqloop/iqloop/stages"
)

// site says where in a scene a link lies. It is zero for a link by itself.
type site struct {
	from, to, path string
	mirrors        *Path // the path whose fading this one shares, or nil
}

// qualify turns a place in a link, such as channel.awgn, into its place in the scene.
func (s site) qualify(place string) string {
	if s == (site{}) {
		return place
	}
	switch section, _, _ := strings.Cut(place, "."); section {
	case "source", chain.TX:
		return nodesKey + "." + s.from + "." + place
	case "sink", chain.RX:
		return nodesKey + "." + s.to + "." + place
	case chain.Channel:
		return pathsKey + "." + s.path + strings.TrimPrefix(place, chain.Channel)
	}
	return place
}

// mirrored returns Env.Mirrors for a place in a link.
func (s site) mirrored(place string) string {
	if s.mirrors == nil || !strings.HasPrefix(place, chain.Channel+".") {
		return ""
	}
	return site{path: s.mirrors.Name}.qualify(place)
}

// mirrorAntennas tells the stage at a position in a reciprocal path's way back what it has on the way there.
func (s site) mirrorAntennas(env *stages.Env, position int) {
	if env.Mirrors == "" {
		return
	}
	there := s.mirrors.Link.Chains.Channel.Stages[position]
	env.MirroredInputs = there.Env.Antennas
	env.MirroredOutputs = there.Antennas
}
