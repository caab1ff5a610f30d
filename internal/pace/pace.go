// Package pace wakes a goroutine on time, as closely as the system allows.
package pace

func ring(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
