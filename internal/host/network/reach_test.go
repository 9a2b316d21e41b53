package network

import (
	"net"
	"testing"
)

func TestReach(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	if err := Reach(t.Context(), address); err != nil {
		t.Errorf("a listener gives %v", err)
	}
	_ = listener.Close()
	if err := Reach(t.Context(), address); err == nil {
		t.Error("a closed port answers")
	}
}
