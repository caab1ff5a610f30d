package live

import (
	"github.com/iqloop/iqloop/internal/plan"
	"github.com/iqloop/iqloop/transport"
)

// Whole is what the members of a scene derive from all of it. A node whose plan is
// only a plan.Excerpt must be told.
type Whole struct {
	Hash       string // of the config's Agreement
	Window     int64  // as sceneWindow returns
	FrameBytes int64  // the largest message that any node's frame needs
}

// WholeOf returns that of a scene, and nil for a link.
func WholeOf(p *plan.Plan) *Whole {
	if p.Scene == nil {
		return nil
	}
	return &Whole{Hash: p.Agreement().Hash(), Window: sceneWindow(p), FrameBytes: largestOfNodes(p, frameBytes)}
}

// sceneWindow returns how many samples a sender may be ahead of the channel, and the
// channel ahead of a listener. That bounds every queue, and how soon a change can act.
func sceneWindow(p *plan.Plan) int64 {
	const (
		seconds     = 0.1
		bytesOfOne  = 4 << 20
		bytesOfAll  = 32 << 20 // half of what a broker holds for one client
		framesOfAll = transport.InboxSize / 4
	)
	bytes := largestOfNodes(p, frameSamples)*int64(p.Wire.Size()) + frameOverhead
	frames := min(framesOfAll, bytesOfAll/bytes) / int64(len(p.Scene.Nodes))
	frames = min(frames, bytesOfOne/bytes)
	inTime := int64(min(seconds, p.MaxQueue.Seconds()) * p.Rate)
	return max(2*p.Layout.SlotSize, min(frames*p.Layout.SlotSize, inTime))
}

// largestOfNodes returns the largest size that any of the nodes' links has.
func largestOfNodes(p *plan.Plan, size func(*plan.Plan) int64) int64 {
	var largest int64
	for _, node := range p.Scene.Nodes {
		for _, link := range node.Links() {
			largest = max(largest, size(link))
		}
	}
	return largest
}
