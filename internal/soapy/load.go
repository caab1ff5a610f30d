//go:build (linux || darwin || windows) && (amd64 || arm64) && !static

package soapy

import (
	"fmt"
	"os"

	"github.com/ebitengine/purego"
)

func load() error {
	names := libraryNames
	if path := os.Getenv("IQLOOP_SOAPYSDR"); path != "" {
		names = []string{path}
	}
	for _, name := range names {
		if library, err := openLibrary(name); err == nil {
			return bindAll(library)
		}
	}
	return fmt.Errorf("%s was not found; %w; or name the library in $IQLOOP_SOAPYSDR", names[0], ErrMissing)
}

func bind[F any](library uintptr, function *F, name string) {
	purego.RegisterLibFunc(function, library, "SoapySDRDevice_"+name)
}

func bindAll(l uintptr) (err error) {
	defer func() { // purego panics at a missing symbol
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the library is not SoapySDR 0.8 (%v); %w", cause, ErrMissing)
		}
	}()
	bind(l, &api.lastError, "lastError")
	bind(l, &api.makeDevice, "makeStrArgs")
	bind(l, &api.unmake, "unmake")
	bind(l, &api.setRate, "setSampleRate")
	bind(l, &api.getRate, "getSampleRate")
	bind(l, &api.setFrequency, "setFrequency")
	bind(l, &api.setBandwidth, "setBandwidth")
	bind(l, &api.setGain, "setGain")
	bind(l, &api.setGainMode, "setGainMode")
	bind(l, &api.setAntenna, "setAntenna")
	bind(l, &api.hasTime, "hasHardwareTime")
	bind(l, &api.getTime, "getHardwareTime")
	bind(l, &api.setupStream, "setupStream")
	bind(l, &api.closeStream, "closeStream")
	bind(l, &api.mtu, "getStreamMTU")
	bind(l, &api.activate, "activateStream")
	bind(l, &api.deactivate, "deactivateStream")
	bind(l, &api.read, "readStream")
	bind(l, &api.write, "writeStream")
	bind(l, &api.status, "readStreamStatus")
	return nil
}
