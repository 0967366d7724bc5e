//go:build !linux

package loader

import "net"

// setLowWater does nothing here: only Linux is known to wake a reader when the mark is lowered.
func setLowWater(net.Conn, int) {}
