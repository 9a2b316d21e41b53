// Package simulation tests the real runner, queue unit and commands on a simulated
// machine: its clock, disk, store, scheduler and jobs. It has only tests.
//
// Start with story_test.go. A seed draws a configuration and a story of commands and
// faults. Processes are coroutines that can be switched or killed at any access to the
// disk or the store, so one seed always plays out alike. promises_test.go judges each
// start and commit, and aftermath_test.go what follows once the faults have stopped. A
// story that breaks a promise is shrunk to a short one.
package simulation
