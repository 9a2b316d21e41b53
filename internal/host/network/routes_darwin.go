package network

import (
	"net"
	"net/netip"

	rib "golang.org/x/net/route"
	"golang.org/x/sys/unix"
)

func routes() (table []route, err error) {
	dump, err := rib.FetchRIB(unix.AF_UNSPEC, rib.RIBTypeRoute, 0)
	if err != nil {
		return nil, err
	}
	messages, err := rib.ParseRIB(rib.RIBTypeRoute, dump)
	for _, message := range messages {
		entry, ok := message.(*rib.RouteMessage)
		if !ok || !forwards(entry) || len(entry.Addrs) <= unix.RTAX_NETMASK {
			continue
		}
		to, _ := netip.AddrFromSlice(bytesOf(entry.Addrs[unix.RTAX_DST]))
		bits, _ := net.IPMask(bytesOf(entry.Addrs[unix.RTAX_NETMASK])).Size() // a default route may have no mask
		if bits > 0 || to.IsUnspecified() {
			table = append(table, route{netip.PrefixFrom(to, bits), entry.Index})
		}
	}
	return table, err
}

// forwards leaves out routes to one host, and those that only a socket bound to their interface takes.
func forwards(entry *rib.RouteMessage) bool {
	const unfit = unix.RTF_HOST | unix.RTF_REJECT | unix.RTF_BLACKHOLE | unix.RTF_IFSCOPE
	return entry.Flags&(unix.RTF_UP|unfit) == unix.RTF_UP
}

func bytesOf(address rib.Addr) []byte {
	switch address := address.(type) {
	case *rib.Inet4Addr:
		return address.IP[:]
	case *rib.Inet6Addr:
		return address.IP[:]
	}
	return nil
}
