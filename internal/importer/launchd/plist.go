package launchd

import (
	"fmt"
	"strconv"
	"strings"

	"howett.net/plist"

	"github.com/svcplan/svcplan/internal/importer/internal/convert"
)

// property is a value of a property list: a dictionary, an array or a scalar.
// A nil one is absent.
type property struct {
	dict   map[string]*property
	array  []*property
	scalar any
}

// deferred is a value that has not been expanded. A binary list can refer to
// one object many times, so a small file may stand for an enormous tree.
type deferred struct{ decode func(any) error }

func (d *deferred) UnmarshalPlist(decode func(any) error) error {
	d.decode = decode
	return nil
}

func parsePlist(data []byte) (*property, error) {
	var root deferred
	if _, err := plist.Unmarshal(data, &root); err != nil {
		return nil, err
	}
	budget := 20_000
	return root.expand(&budget)
}

func (d deferred) expand(budget *int) (p *property, err error) {
	*budget--
	if *budget < 0 || d.decode == nil {
		return nil, convert.Reason("it is empty, or holds more than 20,000 values")
	}
	p = &property{}
	var dict map[string]deferred
	var array []deferred
	switch {
	case d.decode(&dict) == nil:
		p.dict = map[string]*property{}
		for key, member := range dict {
			if p.dict[key], err = member.expand(budget); err != nil {
				return nil, err
			}
		}
	case d.decode(&array) == nil:
		p.array = make([]*property, len(array))
		for i, item := range array {
			if p.array[i], err = item.expand(budget); err != nil {
				return nil, err
			}
		}
	default:
		err = d.decode(&p.scalar)
	}
	return p, err
}

// take removes a key from a dictionary, and returns its value.
func (p *property) take(key string) *property {
	if p == nil {
		return nil
	}
	defer delete(p.dict, key)
	return p.dict[key]
}

// items returns an array's items, or any other value alone.
func (p *property) items() []*property {
	switch {
	case p == nil:
		return nil
	case p.array != nil:
		return p.array
	default:
		return []*property{p}
	}
}

// text returns a scalar as text, up to a NUL, where launchd's C strings end.
func (p *property) text() string {
	if p == nil || p.scalar == nil {
		return ""
	}
	text, _, _ := strings.Cut(fmt.Sprint(p.scalar), "\x00")
	return text
}

func (p *property) number() (n int, ok bool) {
	parsed, err := strconv.ParseInt(strings.TrimSpace(p.text()), 10, 32)
	return int(parsed), err == nil
}

// plain returns the value as package encoding/json takes it.
func (p *property) plain() any {
	switch {
	case p.dict != nil:
		members := map[string]any{}
		for key, member := range p.dict {
			members[key] = member.plain()
		}
		return members
	case p.array != nil:
		items := make([]any, len(p.array))
		for i, item := range p.array {
			items[i] = item.plain()
		}
		return items
	}
	return p.scalar
}
