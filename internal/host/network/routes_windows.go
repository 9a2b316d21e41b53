package network

import (
	"errors"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/windows"
)

func routes() (table []route, err error) {
	var forwarding *windows.MibIpForwardTable2
	err = windows.GetIpForwardTable2(windows.AF_UNSPEC, &forwarding)
	if errors.Is(err, windows.ERROR_NOT_FOUND) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer windows.FreeMibTable(unsafe.Pointer(forwarding))
	for _, row := range forwarding.Rows() {
		to := &row.DestinationPrefix
		prefix := netip.PrefixFrom(addressOf(&to.Prefix), int(to.PrefixLength))
		table = append(table, route{prefix, int(row.InterfaceIndex)})
	}
	return table, nil
}

func addressOf(raw *windows.RawSockaddrInet) netip.Addr {
	if raw.Family == windows.AF_INET {
		return netip.AddrFrom4((*windows.RawSockaddrInet4)(unsafe.Pointer(raw)).Addr)
	}
	return netip.AddrFrom16((*windows.RawSockaddrInet6)(unsafe.Pointer(raw)).Addr)
}
