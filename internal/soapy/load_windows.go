//go:build (amd64 || arm64) && !static

package soapy

import "syscall"

var libraryNames = []string{"SoapySDR.dll"}

func openLibrary(name string) (uintptr, error) {
	library, err := syscall.LoadLibrary(name)
	return uintptr(library), err
}
