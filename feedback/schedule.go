package feedback

// Schedule is the fixed order of slots. A slot carries one round of one group
// of blocks. Round 0 of every group goes first, then round 1 of every group,
// and so on to the end of a cycle, so the feedback of a slot has Groups slots
// of time to come back, and a slot's number alone tells what it carries.
type Schedule struct {
	Groups, Rounds int
}

// Cycle returns the number of slots in which every group sends whole blocks.
func (s Schedule) Cycle() int64 { return int64(s.Groups) * int64(s.Rounds) }

// At returns what a slot carries. Batches number the groups of blocks from the
// start of the stream.
func (s Schedule) At(slot int64) (batch int64, group, round int) {
	within := int(slot % s.Cycle())
	group, round = within%s.Groups, within/s.Groups
	return slot/s.Cycle()*int64(s.Groups) + int64(group), group, round
}

// Finished returns how many batches have had their last round before a slot.
func (s Schedule) Finished(slot int64) int64 {
	groups := int64(s.Groups)
	return slot/s.Cycle()*groups + max(0, slot%s.Cycle()-(s.Cycle()-groups))
}
