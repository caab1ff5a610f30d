// Package soapy calls SoapySDR 0.8, which it loads at run time.
package soapy

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"time"
	"unsafe"
)

// Directions, stream flags and stream errors, as in SoapySDR's headers.
const (
	TX = 0
	RX = 1

	EndBurst = 2
	HasTime  = 4

	Timeout   = -1
	Overflow  = -4
	Late      = -6
	Underflow = -7
)

// ErrMissing means that software has to be installed first.
var ErrMissing = errors.New("install SoapySDR 0.8 and your radio's module: `apt install libsoapysdr0.8 soapysdr0.8-module-all`, or `brew install soapysdr`")

var api struct {
	lastError    func() string
	makeDevice   func(args string) uintptr
	unmake       func(device uintptr) int32
	setRate      func(device uintptr, direction int32, channel uintptr, rate float64) int32
	getRate      func(device uintptr, direction int32, channel uintptr) float64
	setFrequency func(device uintptr, direction int32, channel uintptr, hz float64, args uintptr) int32
	setBandwidth func(device uintptr, direction int32, channel uintptr, hz float64) int32
	setGain      func(device uintptr, direction int32, channel uintptr, db float64) int32
	setGainMode  func(device uintptr, direction int32, channel uintptr, automatic bool) int32
	setAntenna   func(device uintptr, direction int32, channel uintptr, name string) int32
	hasTime      func(device uintptr, what string) bool
	getTime      func(device uintptr, what string) int64
	setupStream  func(device uintptr, direction int32, format string, channels *uintptr, count, args uintptr) uintptr
	closeStream  func(device, stream uintptr) int32
	mtu          func(device, stream uintptr) uintptr
	activate     func(device, stream uintptr, flags int32, at int64, count uintptr) int32
	deactivate   func(device, stream uintptr, flags int32, at int64) int32
	read         func(device, stream uintptr, buffers *unsafe.Pointer, count uintptr, flags *int32, at *int64, micros int) int32
	write        func(device, stream uintptr, buffers *unsafe.Pointer, count uintptr, flags *int32, at int64, micros int) int32
	status       func(device, stream uintptr, channels *uintptr, flags *int32, at *int64, micros int) int32
}

// Load finds the library, once.
var Load = sync.OnceValue(load)

// opening keeps two radios from being made at once, when SoapySDR can hand both
// callers the same one.
var opening sync.Mutex

// Settings describes one direction of a radio. Zero leaves a setting as it is.
type Settings struct {
	Args                       string
	Channel                    int
	Rate, Frequency, Bandwidth float64
	Gain                       *float64 // nil is automatic
	Antenna                    string
}

// Stream is an active stream of complex float32 samples.
type Stream struct {
	device, stream uintptr
	// MTU is the most samples in one call, and Rate the rate that the radio chose.
	MTU  int
	Rate float64
}

// Open sets a radio up and starts its stream.
func Open(direction int32, s Settings) (*Stream, error) {
	if err := Load(); err != nil {
		return nil, err
	}
	opening.Lock()
	defer opening.Unlock()
	runtime.LockOSThread() // the library keeps its last error for each thread
	defer runtime.UnlockOSThread()
	stream := &Stream{device: api.makeDevice(s.Args)}
	if why := api.lastError(); stream.device == 0 && strings.Contains(why, "no match") {
		return nil, fmt.Errorf("SoapySDR has no driver for %q; %w", s.Args, ErrMissing)
	} else if stream.device == 0 {
		return nil, errors.New(why)
	}
	if err := stream.start(direction, s); err != nil {
		stream.Close()
		return nil, err
	}
	return stream, nil
}

// SettingError means that the radio is there, and refuses a setting.
type SettingError struct{ Setting, Cause string }

func (e *SettingError) Error() string { return "the radio refuses its " + e.Setting + ": " + e.Cause }

func (s *Stream) start(direction int32, set Settings) error {
	d, channel := s.device, uintptr(set.Channel)
	for _, step := range []struct {
		name   string
		wanted bool
		call   func() int32
	}{
		{"rate", true, func() int32 { return api.setRate(d, direction, channel, set.Rate) }},
		{"antenna", set.Antenna != "", func() int32 { return api.setAntenna(d, direction, channel, set.Antenna) }},
		{"frequency", set.Frequency != 0, func() int32 { return api.setFrequency(d, direction, channel, set.Frequency, 0) }},
		{"bandwidth", set.Bandwidth != 0, func() int32 { return api.setBandwidth(d, direction, channel, set.Bandwidth) }},
		{"gain", direction == RX, func() int32 { api.setGainMode(d, direction, channel, set.Gain == nil); return 0 }}, // not every radio has one
		{"gain", set.Gain != nil, func() int32 { return api.setGain(d, direction, channel, *set.Gain) }},
	} {
		if step.wanted && step.call() != 0 {
			return &SettingError{step.name, api.lastError()}
		}
	}
	if s.stream = api.setupStream(d, direction, "CF32", &channel, 1, 0); s.stream == 0 {
		return &SettingError{"channel", api.lastError()}
	}
	s.Rate, s.MTU = api.getRate(d, direction, channel), int(min(max(api.mtu(d, s.stream), 1), 1<<17))
	if code := api.activate(d, s.stream, 0, 0, 0); code != 0 {
		return fmt.Errorf("the stream does not start (error %d): %s", code, api.lastError())
	}
	return nil
}

// Read returns a count of samples or a stream error, and their time in ns if the flags have HasTime.
func (s *Stream) Read(x []complex64, wait time.Duration) (result int, flags int32, at int64) {
	buffer := unsafe.Pointer(&x[0])
	result = int(api.read(s.device, s.stream, &buffer, uintptr(len(x)), &flags, &at, int(wait.Microseconds())))
	return result, flags, at
}

// Write returns how many samples the radio took, or a stream error.
func (s *Stream) Write(x []complex64, flags int32, at int64, wait time.Duration) int {
	buffer := unsafe.Pointer(&x[0])
	return int(api.write(s.device, s.stream, &buffer, uintptr(len(x)), &flags, at, int(wait.Microseconds())))
}

// Status returns an error that the transmitter has reported since the last call, or Timeout.
func (s *Stream) Status() int {
	var channels uintptr
	var flags int32
	var at int64
	return int(api.status(s.device, s.stream, &channels, &flags, &at, 0))
}

// Time returns the radio's clock in ns, if it has one.
func (s *Stream) Time() (int64, bool) {
	if !api.hasTime(s.device, "") {
		return 0, false
	}
	return api.getTime(s.device, ""), true
}

// Close stops the stream and releases the radio.
func (s *Stream) Close() {
	if s.stream != 0 {
		api.deactivate(s.device, s.stream, 0, 0)
		api.closeStream(s.device, s.stream)
	}
	api.unmake(s.device)
}
