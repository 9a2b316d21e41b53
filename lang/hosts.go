package lang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"github.com/svcplan/svcplan/internal/problem"
)

// HostBlock is what the host blocks of one name say, merged across layers.
type HostBlock struct {
	// Host has the block's name. The facts that it leaves out are empty.
	Host

	at    Place
	layer int
	facts map[string]*Value
	vars  map[string]*assignment
}

// HostBlocks are in the order of their names, in which letter case does not count.
type HostBlocks []HostBlock

// hostKey is a host name as it is compared.
func hostKey(name string) string { return strings.ToLower(strings.TrimSuffix(name, ".")) }

// Find returns the block of a machine: that of its name, else of its name less
// the domain, else the only one of its name with a domain.
func (hosts HostBlocks) Find(name string) (block HostBlock, found bool) {
	if matches := hosts.matching(name); len(matches) == 1 {
		return matches[0], true
	}
	return HostBlock{}, false
}

func (hosts HostBlocks) matching(name string) HostBlocks {
	search := func(key string) (int, bool) {
		return slices.BinarySearchFunc(hosts, key, func(h HostBlock, key string) int {
			return strings.Compare(hostKey(h.Name), key)
		})
	}
	for key := hostKey(name); key != ""; key = key[:max(strings.LastIndexByte(key, '.'), 0)] {
		if i, found := search(key); found {
			return hosts[i : i+1]
		}
	}
	start, _ := search(hostKey(name) + ".")
	end, _ := search(hostKey(name) + "/") // the character after the dot
	return hosts[start:end]
}

func (hosts HostBlocks) names() []string {
	names := make([]string, len(hosts))
	for i, h := range hosts {
		names[i] = h.Name
	}
	return names
}

// setHost sets the facts, and returns the host's block, which is empty if it has none.
func (e *evaluator) setHost(host Host) HostBlock {
	block, found := e.hosts.Find(host.Name)
	switch {
	case found:
		host.Name = block.Name // or a condition could hold in a review and fail on the machine
		e.compareFacts(block, host)
	case len(e.hosts) > 0 && !e.incomplete:
		e.reportUnlisted(host.Name)
	}
	if host.Arch != "" && !slices.Contains(choicesOf("arch"), host.Arch) {
		e.doc.Report(Warning, Place{}, "No machine has the arch "+quote(host.Arch), adviseOnFact("arch", host.Arch))
	}
	facts := map[string]cty.Value{}
	for name, text := range host.byName() {
		facts[name] = cty.StringVal(escapeNFC(text))
	}
	e.globals.Variables["host"] = cty.ObjectVal(facts)
	return block
}

func (h Host) byName() map[string]string {
	short, _, _ := strings.Cut(h.Name, ".")
	return map[string]string{
		"os": h.OS, "arch": h.Arch, "name": h.Name, "short_name": short, "user": h.User, "home": h.Home,
	}
}

// compareFacts warns of a block that misdescribes its machine.
func (e *evaluator) compareFacts(block HostBlock, host Host) {
	facts := host.byName()
	for name, stated := range block.facts {
		said, is := strings.TrimRight(stated.Text, `/\`), strings.TrimRight(facts[name], `/\`)
		if said == is || host.OS == "windows" && strings.EqualFold(said, is) {
			continue
		}
		const format = "Here it is %s, and that is what counts. A review of all hosts goes by the block, " +
			"so it may show another plan."
		e.doc.Report(Warning, stated.Place, fmt.Sprintf("The block of %s has another %s", block.Name, name),
			fmt.Sprintf(format, quote(facts[name])))
	}
}

func (e *evaluator) reportUnlisted(name string) {
	if matches := e.hosts.matching(name); len(matches) > 1 {
		e.doc.fail(matches[1].at, "Several host blocks fit "+quote(name),
			fmt.Sprintf("It could be %s or %s. Say which with --host name=NAME.", matches[0].Name, matches[1].Name))
		return
	}
	hint := problem.DidYouMean(hostKey(name), e.hosts.names(), "")
	e.doc.Report(Warning, Place{}, "No host block names "+quote(name), strings.TrimSpace(
		"So it gets no host's vars. Add a block for it, or name a listed host with --host name=NAME; "+
			"validate and plan --base also take --all-hosts. "+hint))
}
