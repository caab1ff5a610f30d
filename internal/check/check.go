// Package check holds the assertions and fixtures that iqloop's tests share.
//
// OK and Samples stop the test, since what follows them would make no sense. The
// other assertions report a failure and let the test go on. A test that needs a
// file or a program from outside the repository asks for it through Shared or
// Program, which skip the test where that is absent.
package check

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iqloop/iqloop/internal/isa"
)

// OK stops the test on an error.
func OK(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Refused wants an error that mentions every one of the parts.
func Refused(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Errorf("no error, want one with %q", parts)
		return
	}
	Mentions(t, err.Error(), parts...)
}

// Mentions wants every one of the parts in text.
func Mentions(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// Equal wants got to be want.
func Equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

// Near wants got within tolerance of want. NaN is near nothing.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %.6g within %.2g", what, got, want, tolerance)
	}
}

// Rate wants a count of events within four standard deviations of what
// probability p gives in so many trials, after allowing p a relative slack
// for the precision of its source.
//
// The count is binomial, with mean n p and variance n p (1 - p). One more event
// is allowed, for means so small that the count is far from Gaussian.
func Rate(t testing.TB, what string, events, trials int64, p, slack float64) {
	t.Helper()
	mean := p * float64(trials)
	deviation := math.Sqrt(mean * (1 - p))
	tolerance := 4*deviation + slack*mean + 1
	if trials == 0 || math.Abs(float64(events)-mean) > tolerance {
		t.Errorf("%s: %d in %d (%.3g), want %.3g", what, events, trials, float64(events)/float64(trials), p)
	}
}

// Samples wants two signals of one length that differ nowhere by more than tolerance.
func Samples(t testing.TB, got, want []complex64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%d samples, want %d", len(got), len(want))
	}
	for i := range got {
		distance := cmplx.Abs(complex128(got[i] - want[i]))
		if !(distance <= tolerance) { // so written that NaN fails
			t.Fatalf("sample %d of %d = %v, want %v", i, len(got), got[i], want[i])
		}
	}
}

// Signal returns n samples of unit-power Gaussian noise from the standard library.
func Signal(seed uint64, n int) []complex64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2)
	}
	return x
}

// Kernels runs test once with each family of kernels that this CPU has.
func Kernels(t *testing.T, test func(*testing.T)) {
	t.Helper()
	isa.Each(func(level isa.Level) { t.Run(level.String(), test) })
}

// NoAllocs wants f, once warm, to allocate nothing.
func NoAllocs(t testing.TB, f func()) {
	t.Helper()
	// The count is of all goroutines, so on a busy machine the runtime's own work can
	// spoil a try. What f itself allocates shows in every one.
	const runs, tries = 5, 3
	var allocations float64
	for range tries {
		allocations = testing.AllocsPerRun(runs, f)
		if allocations == 0 {
			return
		}
	}
	t.Errorf("%v allocations a call, want none", allocations)
}

// Root returns the repository's folder.
func Root() string { return root }

// root is found at start-up, while the working folder is still the package's.
// A source file's own path would not do, since -trimpath removes it.
var root = findRoot()

func findRoot() string {
	folder, _ := os.Getwd()
	for folder != filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			break
		}
		folder = filepath.Dir(folder)
	}
	return folder
}

// Shared returns the path of a third-party file kept beside the repository.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "../shared/"+name+" is absent: it belongs to others and is not distributed")
	}
	return path
}

// Program returns the path of an installed third-party program. It also looks in
// /usr/sbin, where Debian puts servers, and which a user's PATH may lack.
func Program(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name+" is not installed")
	return ""
}

// Missing skips the test, or fails it when IQLOOP_NO_SKIP is set, as in CI.
func Missing(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("IQLOOP_NO_SKIP") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}
