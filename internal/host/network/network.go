// Package network tells whether this machine is online, and whether a server answers.
package network

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
)

// route is an entry of the routing table that forwards packets.
type route struct {
	to netip.Prefix
	// link is the index of its interface.
	link int
}

// Online reports whether there is a default route over a link that works. It sends nothing.
func Online() (bool, error) {
	table, err := routes()
	if err != nil {
		return false, fmt.Errorf("reading the routing table: %w", err)
	}
	return slices.ContainsFunc(table, func(r route) bool { return r.isDefault() && r.isUsable() }), nil
}

// isDefault also takes the halves that a VPN lays over the default route, and IPv6's 2000::/3.
// A route to a subnet does not count: the bridge of a container has one on a plane too.
func (r route) isDefault() bool {
	const longestPrefix = 3
	return r.to.IsValid() && r.to.Bits() <= longestPrefix && !r.to.Addr().IsMulticast()
}

// isUsable reports whether the link has a carrier, and an address to which an answer could come from afar.
func (r route) isUsable() bool {
	const working = net.FlagUp | net.FlagRunning
	link, err := net.InterfaceByIndex(r.link)
	if err != nil || link.Flags&(working|net.FlagLoopback) != working {
		return false
	}
	addresses, _ := link.Addrs() // it may have just gone
	return slices.ContainsFunc(addresses, func(address net.Addr) bool {
		own, ok := address.(*net.IPNet)
		return ok && own.IP.IsGlobalUnicast() && (own.IP.To4() != nil) == r.to.Addr().Is4()
	})
}
