// Package e2e tests the iqloop binary as a user runs it: real processes, real
// signals, and third-party programs as peers.
package e2e
