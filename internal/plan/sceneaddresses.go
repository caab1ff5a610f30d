package plan

import "fmt"

// warnOfSharedAddresses warns of two sources that read at one address, and of two sinks
// that serve at one. That is no error, since each host has a loopback of its own.
func (s *sceneBinder) warnOfSharedAddresses() error {
	sources, sinks := map[string]string{}, map[string]string{} // the place of the first at each address
	claim := func(first map[string]string, place string, addresses []string) {
		for _, address := range addresses {
			if other, taken := first[address]; taken {
				s.journal.Warn(fmt.Sprintf("%s: %s is also the address of %s, which works only if the two nodes "+
					"run on different hosts", place, address, other))
				continue
			}
			first[address] = place
		}
	}
	for _, node := range s.scene.Nodes {
		if node.Sends != nil {
			claim(sources, node.Sends.Source.Values.Path, node.Sends.Source.Addresses)
		}
		if node.Hears != nil {
			claim(sinks, node.Hears.Sink.Values.Path, node.Hears.Sink.Addresses)
		}
	}
	return nil
}
