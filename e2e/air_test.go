//go:build linux

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/iqloop/iqloop/internal/check"
	"github.com/iqloop/iqloop/internal/report"
)

// airLoop is a closed loop through two radios. Its queues and its time for feedback
// are long, so that a pause of a busy host is small beside the faults that are tested.
const airLoop = `
rate: 100k
frame: 1024
clock: realtime
max_queue: 2
stop: {duration: 4}
modem: true
code: {type: chance-love, k: 1, n: 2, snr_db: 20, feedback_snr_db: 20}
channel:
  - {type: send, to: {type: soapy, device: "A", frequency: 433.5M, gain: 20, lead: 0.1, max_queue: 0.3}}
  - {type: receive, max_delay: 0.4, from: {type: soapy, device: "B", frequency: 433.5M, gain: 30}}
feedback:
  - {type: send, to: {type: soapy, device: "B", frequency: 434.5M, gain: 40, lead: 0.1, max_queue: 0.3}}
  - {type: receive, max_delay: 0.4, from: {type: soapy, device: "A", frequency: 434.5M, gain: 30}}
`

const airTone = `
rate: 200k
frame: 2000
stop: {samples: 20000}
source: {type: tone, hz: 1k}
`

// mostLate is the share of late feedback up to which a loop counts as closed.
const mostLate = 0.25

// air runs links through the radios of testdata/air.cpp, and loads no other driver.
type air struct {
	module string
	folder string // holds the air and the log
}

func buildAir(t *testing.T) (module string) {
	if headers, _ := filepath.Glob("/usr/include/SoapySDR/Device.hpp"); headers == nil {
		check.Missing(t, "libsoapysdr-dev is not installed")
	}
	module = t.TempDir()
	launch(t, exec.Command(check.Program(t, "g++"),
		"-std=c++17", "-shared", "-fPIC", "testdata/air.cpp", "-o", module+"/air.so", "-lSoapySDR")).succeeds()
	return module
}

func (a air) iqloop(t *testing.T, args ...string) *process {
	t.Helper()
	c := exec.Command("iqloop", args...)
	c.Env = append(os.Environ(), "SOAPY_SDR_ROOT="+a.folder, "SOAPY_SDR_PLUGIN_PATH="+a.module, "AIR="+a.folder+"/air")
	return launch(t, c)
}

func (a air) run(t *testing.T, config string, args ...string) *process {
	t.Helper()
	return a.iqloop(t, append([]string{"run", writeFile(t, "link.yaml", []byte(config)), "--json", "-q"}, args...)...)
}

// radio returns a source or a sink that keeps a log.
func (a air) radio(device, keys string) string {
	return fmt.Sprintf(`{type: soapy, device: "%s,log=%s/log", %s}`, device, a.folder, keys)
}

func (a air) log() string {
	text, _ := os.ReadFile(a.folder + "/log") // there is none if no radio was set
	return string(text)
}

// airedAt returns the samples that were aired, and those still queued, at the last line of the log that has an event.
func (a air) airedAt(t *testing.T, event string) (aired, queued int64) {
	t.Helper()
	pattern := regexp.MustCompile(regexp.QuoteMeta(event) + `.* aired (\d+) queued (\d+)`)
	lines := pattern.FindAllStringSubmatch(a.log(), -1)
	if lines == nil {
		t.Fatalf("no %q in the log:\n%s", event, a.log())
	}
	last := lines[len(lines)-1]
	aired, _ = strconv.ParseInt(last[1], 10, 64)
	queued, _ = strconv.ParseInt(last[2], 10, 64)
	return aired, queued
}

// wantAllAired checks that the radio aired every sample that was not counted as undelivered.
func (a air) wantAllAired(t *testing.T, r report.Report, path string) {
	t.Helper()
	aired, queued := a.airedAt(t, "tx closed")
	check.Equal(t, "queued at closing", queued, 0)
	check.Equal(t, "aired + undelivered", aired+r.Events[path+".undelivered"], r.Samples.Sent)
}

func (a air) loop(t *testing.T, faults string, args ...string) *process {
	t.Helper()
	const device = `"driver=air,fifo_ms=250,serial=%s,%s"`
	devices := strings.NewReplacer(
		`"A"`, fmt.Sprintf(device, "A", faults+",log="+a.folder+"/log"),
		`"B"`, fmt.Sprintf(device, "B", strings.Split(faults, "stall")[0]))
	return a.run(t, devices.Replace(airLoop), args...)
}

func below(t *testing.T, what string, got, limit float64) {
	t.Helper()
	if !(got < limit) {
		t.Errorf("%s is %g, and should be below %g", what, got, limit)
	}
}

// needTimelyHost skips the rest of a test if the host has held the roles up for longer
// than the loop allows for. The times that tell are those of frames, which no radio delays.
func needTimelyHost(t *testing.T, r report.Report) {
	t.Helper()
	const longestPause = 200e3 // microseconds

	if r.Latency == nil || r.Lateness == nil {
		t.Fatal("the report has no times")
	}
	if pause := max(r.Latency.Max, r.Lateness.Max); pause > longestPause {
		t.Skipf("the host paused for %.0f ms, which is itself a stall", pause/1e3)
	}
}

// wantClosedLoop checks that most blocks crossed, and that feedback was on time. The faults
// that are tested make most of it late, and the limits leave room for a busy host.
func wantClosedLoop(t *testing.T, r report.Report) {
	t.Helper()
	needTimelyHost(t, r)
	below(t, "late share", r.LateShare, mostLate)
	below(t, "blocks lost", float64(r.BlocksLost), 0.5*float64(r.Blocks))
	below(t, "block error rate", float64(r.BlockErrors)/float64(r.Blocks), 0.1)
}

func TestRadiosThatKeepTime(t *testing.T) {
	module := buildAir(t)

	// The links mostly wait for the wall clock, so those of a group run at once.
	for _, group := range []map[string]func(*testing.T, air){
		{
			"a transmitter that differs is refused": refusesWhatDiffers,
			"a bench's settings":                    appliesBenchSettings,
			"a deep queue is aired":                 airsADeepQueue,
			"a scenario lands on its sample":        followsAScenario,
			"one radio is both ends":                opensOneRadioOnce,
			"control":                               obeysControl,
			"devices":                               describesARadio,
			"a scene's nodes have radios":           joinsNodesByRadio,
		},
		{
			"loop":       closesTheLoop,
			"slow open":  waitsForSlowRadios,
			"stall":      shedsAStall,
			"slow clock": followsASlowClock,
			"two hosts":  closesTheLoopBetweenTwoPlutos,
			"stays late": warnsOfLateFeedback,
		},
	} {
		var running sync.WaitGroup
		for name, test := range group {
			running.Go(func() { t.Run(name, func(t *testing.T) { test(t, air{module: module, folder: t.TempDir()}) }) })
		}
		running.Wait()
	}
}

func closesTheLoop(t *testing.T, a air) {
	r := a.loop(t, "").report()
	_, queued := a.airedAt(t, "tx closed")
	check.Equal(t, "queued at closing", queued, 0)
	wantClosedLoop(t, r)
}

func waitsForSlowRadios(t *testing.T, a air) {
	wantClosedLoop(t, a.loop(t, "open_ms=700", "--set=stop.duration=2").report())
}

func shedsAStall(t *testing.T, a air) {
	const packet, cycle = 2400, 80 // about, in samples and in packets

	run := a.loop(t, "stall_at_ms=300,stall_ms=1000")
	r := run.report()
	check.Mentions(t, run.log.String(), "samples were dropped")
	needTimelyHost(t, r)
	dropped := float64(r.Events["channel.send.undelivered"])
	below(t, "half of the stall", 40_000, dropped)
	below(t, "late frames", float64(r.LateFeedback), dropped/packet+cycle/4)
	below(t, "the queue at the end", r.Readings["channel.send.queue_ms"].Number, 400)
	below(t, "blocks lost", float64(r.BlocksLost), float64(r.Blocks))
}

func followsASlowClock(t *testing.T, a air) {
	// In this run it falls as far behind as 100 ppm does in 13 minutes.
	r := a.loop(t, "ppm=-15000").report()
	needTimelyHost(t, r)
	check.Near(t, "clock", r.Readings["channel.send.clock_ppm"].Number, -15000, 2000)
	below(t, "1% over the signal's time", 1.01*float64(r.Samples.Sent)/100e3, r.Seconds)
	wantClosedLoop(t, r)
}

func warnsOfLateFeedback(t *testing.T, a air) {
	run := a.loop(t, "", "--set=channel.receive.max_delay=0.001", "--set=feedback.receive.max_delay=0.001",
		"--set=feedback.send.to.lead=0.2", "--set=stop.duration=3")
	r := run.report()
	needTimelyHost(t, r)
	below(t, "a half", 0.5, r.LateShare)
	check.Mentions(t, run.log.String(), "feedback stays late", "max_delay")
}

func closesTheLoopBetweenTwoPlutos(t *testing.T, a air) {
	_, url := startBroker(t, "127.0.0.1:0")
	role := func(name string) *process {
		return a.iqloop(t, name, "hil-two-hosts", "--json", "-q", "--nats", url, "--rate=100k", "--set=frame=1024",
			"--set=max_queue=2", "--set=stop.duration=2", "--set=tx.awgn=null",
			"--set=code={type: chance-love, k: 1, n: 2, snr_db: 20, feedback_snr_db: 20}",
			"--set=rx.receive.max_delay=0.5", "--set=feedback.receive.max_delay=0.5",
			"--set=tx.send.to.max_queue=0.25", "--set=feedback.send.to.max_queue=0.25")
	}
	tx := role("tx")
	channel := role("channel")
	r := role("rx").report()
	tx.succeeds()
	channel.succeeds()
	wantClosedLoop(t, r)
}

func refusesWhatDiffers(t *testing.T, a air) {
	for _, c := range []struct {
		device, keys string
		want         []string
	}{
		{device: "driver=air", keys: "frequency: 7G, gain: 0", want: []string{"7000000000 Hz", "6000000000 Hz"}},
		{device: "driver=air", keys: "frequency: 1G, gain: 90", want: []string{"90 dB", "76 dB"}},
		{device: "driver=air", keys: "frequency: 1G, gain: -10", want: []string{"-10 dB", "is 0 dB"}},
		{device: "driver=air", keys: "frequency: 1G, gain: 0, clock_source: gps", want: []string{"internal, external"}},
		{device: "driver=plutosdr", keys: "frequency: 144.5M, gain: 0", want: []string{"144500000", "2450000000"}},
		{device: "driver=hackrf", keys: `frequency: 1G, gains: "VGA=3"`, want: []string{"leave out AMP"}},
	} {
		run := a.iqloop(t, "sim", writeFile(t, "link.yaml", []byte(airTone)), "--set=sink="+a.radio(c.device, c.keys))
		check.Equal(t, "status", run.wait(), 1)
		check.Mentions(t, run.log.String(), c.want...)
	}

	a.loop(t, "", "--set=channel.send.to.frequency=7G").refused("6000000000 Hz")
	check.Equal(t, "a stream was started", strings.Contains(a.log(), "closed"), false)

	a.run(t, airTone, "--set=source="+a.radio("driver=hackrf", "frequency: 1G"),
		"--set=sink="+a.radio("driver=hackrf", "frequency: 1G, gain: 0")).refused("half-duplex")
	a.run(t, airLoop, "--set=channel.send.to.device=\"driver=plutosdr,uri=1\"", "--set=feedback=[]",
		"--set=channel.receive.from.device=\"driver=plutosdr,uri=2\"").refused("hil-two-hosts")
}

func appliesBenchSettings(t *testing.T, a air) {
	run := a.run(t, airTone, "--set=sink="+a.radio("driver=air", "frequency: 1G, gain: 5, bandwidth: 100k, "+
		`clock_source: external, time_source: external, settings: "biastee=true,odd=1", stream: "buffers=4"`))
	r := run.report()
	a.wantAllAired(t, r, "sink")
	check.Mentions(t, a.log(), "setting biastee true", "buffers 4")
	check.Mentions(t, run.log.String(), "odd=1", "100000 Hz was asked for, and the radio chose 200000 Hz")
	for name, want := range map[string]string{
		"frequency": "1000000000", "gain": "5", "rate": "200000", "bandwidth": "200000",
		"clock_source": "external", "time_source": "external", "duplex": "full",
	} {
		check.Equal(t, name, r.Readings["sink."+name].String(), want)
	}
}

func airsADeepQueue(t *testing.T, a air) {
	hackRF := a.radio("driver=hackrf", `frequency: 1G, gains: "VGA=12,AMP=5"`)
	r := a.run(t, airTone, "--rate=2M", "--set=stop.samples=2.5e6", "--set=tx=[{type: send, to: "+hackRF+"}]").report()
	a.wantAllAired(t, r, "tx.send")
	check.Equal(t, "undelivered", r.Events["tx.send.undelivered"], 0)
	check.Equal(t, "VGA", r.Readings["tx.send.gains.VGA"].Number, 12)
	check.Equal(t, "an amplifier that gives more than was asked for", r.Readings["tx.send.gains.AMP"].Number, 0)
}

func followsAScenario(t *testing.T, a air) {
	sink := a.radio("driver=plutosdr", "frequency: 1G, gain: 5")
	for _, place := range []struct{ set, path, name string }{
		{set: "sink=" + sink, path: "sink", name: "sink"},
		{set: "channel=[{type: send, to: " + sink + "}]", path: "channel.send.to", name: "channel.send"},
	} {
		scenario := fmt.Sprintf("--set=scenario=[{sample: 7777, path: %[1]s.frequency, value: 2G}, "+
			"{sample: 9000, path: %[1]s.gain, value: 9, ramp_samples: 500}]", place.path)
		r := a.run(t, airTone, "--set="+place.set, scenario).report()
		aired, queued := a.airedAt(t, "frequency asked 2000000000")
		check.Equal(t, "aired on the first frequency", aired, 7777)
		check.Equal(t, "queued at the step", queued, 0)
		check.Equal(t, "gain", r.Readings[place.name+".gain"].Number, 9)
		a.wantAllAired(t, r, place.name)
	}

	a.run(t, airTone, "--set=sink="+sink, "--set=scenario=[{sample: 500, path: sink.frequency, value: 144.5M}]").
		refused("144500000 Hz")
	aired, _ := a.airedAt(t, "tx closed")
	check.Equal(t, "aired before a refused step", aired, 500)
}

func opensOneRadioOnce(t *testing.T, a air) {
	r := a.run(t, airTone, "--set=source="+a.radio("driver=air,serial=A", "frequency: 1G"),
		"--set=sink="+a.radio("driver=air,serial=A", "frequency: 2G, gain: 0")).report()
	check.Equal(t, "received", r.Samples.Received+r.Samples.Lost, 20000)
	check.Equal(t, "gain", r.Readings["source.gain"].Text, "automatic")
	aired, _ := a.airedAt(t, "tx closed")
	check.Equal(t, "aired", aired, r.Samples.Received)
}

func joinsNodesByRadio(t *testing.T, a air) {
	r := a.run(t, fmt.Sprintf(`
rate: 200k
clock: realtime
max_queue: 2
stop: {duration: 1}
nodes: {tone: {source: tone}, sender: {sink: %s}, listener: {source: %s}, meter: {sink: discard}}
paths: [{from: tone, to: sender}, {from: listener, to: meter}]`,
		a.radio("driver=air,serial=A", "frequency: 1G, gain: 0, backoff_db: 10"),
		a.radio("driver=air,serial=B", "frequency: 1G, gain: 0"))).report()

	aired, queued := a.airedAt(t, "tx closed")
	check.Equal(t, "queued at closing", queued, 0)
	check.Equal(t, "aired + undelivered", aired+r.Events["nodes.sender.sink.undelivered"], 200_000)
	check.Equal(t, "received", r.Nodes["meter"].Samples.Received+r.Nodes["meter"].Samples.Lost, 200_000)
}

func obeysControl(t *testing.T, a air) {
	_, url := startBroker(t, "127.0.0.1:0")
	w := watch(t, url)
	ctl := func(args ...string) *process { return iqloop(t, append([]string{"ctl", "--nats", url}, args...)...) }
	run := a.run(t, airTone, "--nats", url, "--set=stop=null", "--set=clock=realtime",
		"--set=source="+a.radio("driver=air,serial=A", "frequency: 1G, gain: 90"),
		"--set=channel=[{type: send, to: "+a.radio("driver=plutosdr,uri=B", "frequency: 2G, gain: 5")+"}]",
		fileAt("sink", a.folder+"/heard.sigmf-meta"))
	w.flowing(1e4)

	ctl("set", "source.gain=80").refused("76 dB")
	ctl("set", "channel.send.to.gain=7", "channel.send.to.frequency=144.5M").refused("2000000000 Hz")
	check.Equal(t, "gain after a refusal", ctl("get", "channel.send.to.gain").succeeds(), "5\n")
	ctl("set", "source.frequency=1.5G", "channel.send.to.frequency=3G").succeeds()
	w.flowing(5e4)
	check.Equal(t, "get", ctl("get", "source.frequency").succeeds(), "1.5e9\n")
	ctl("stop").succeeds()

	r := run.report()
	check.Mentions(t, run.log.String(), "90 dB was asked for, and the radio chose 76 dB")
	check.Equal(t, "frequency", r.Readings["channel.send.frequency"].Number, 3e9)
	check.Equal(t, "gain", r.Readings["channel.send.gain"].Number, 5)

	type capture struct {
		Frequency float64 `json:"core:frequency"`
		Gain      float64 `json:"iqloop:gain"`
	}
	var meta struct {
		Global struct {
			Radios map[string]struct{ Frequency float64 } `json:"iqloop:radios"`
		}
		Captures []capture
	}
	check.OK(t, json.Unmarshal(readFile(t, a.folder+"/heard.sigmf-meta"), &meta))
	want := []capture{{Frequency: 1e9, Gain: 76}, {Frequency: 1.5e9, Gain: 76}}
	check.Equal(t, "captures", fmt.Sprint(meta.Captures), fmt.Sprint(want))
	check.Equal(t, "the transmitter", meta.Global.Radios["channel.send"].Frequency, 3e9)
}

func describesARadio(t *testing.T, a air) {
	check.Mentions(t, a.iqloop(t, "devices", "driver=hackrf").succeeds(),
		"half", "70000000 to 6000000000 Hz", "AMP: 0 to 14 dB", "buffers", "biastee", "origin=a test")
	check.Mentions(t, a.iqloop(t, "devices").succeeds(), "air.so")
	a.iqloop(t, "devices", "serial=1").refused("must name a driver")
}

func TestAnUnusableSoapySDRIsNamed(t *testing.T) {
	folder := t.TempDir()
	build := func(name, abi string, flags ...string) {
		source := writeFile(t, "fake.c", []byte(`const char *SoapySDR_getABIVersion(void) { return "`+abi+`"; }`))
		args := append([]string{"-x", "c", "-shared", "-fPIC", source, "-o", folder + "/" + name}, flags...)
		launch(t, exec.Command(check.Program(t, "g++"), args...)).succeeds()
	}
	build("libold.so", "0.7")
	build("libgone.so", "0.8")
	build("needy.so", "0.8", "-L"+folder, "-Wl,--no-as-needed", "-lgone")
	check.OK(t, os.Remove(folder+"/libgone.so"))

	for name, want := range map[string]string{
		"libold.so": "has the ABI of SoapySDR 0.7",
		"needy.so":  "is there but cannot be loaded (libgone.so",
		"absent.so": "was not found",
	} {
		c := exec.Command("iqloop", "devices")
		c.Env = append(os.Environ(), "IQLOOP_SOAPYSDR="+folder+"/"+name, "SOAPY_SDR_ROOT="+folder)
		launch(t, c).refused(want)
	}
}
