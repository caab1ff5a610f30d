package train

import "sync"

// Parallel calls work for each worker at once, and waits for all.
func Parallel(workers int, work func(worker int)) {
	var group sync.WaitGroup
	for w := 1; w < workers; w++ {
		group.Go(func() { work(w) })
	}
	work(0)
	group.Wait()
}
