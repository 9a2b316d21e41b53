package lang

import (
	"maps"
	"slices"
	"sync"

	"github.com/zclconf/go-cty/cty"

	"github.com/svcplan/svcplan/internal/bundle"
)

// Parsed is a configuration that is yet to be evaluated for a host. It is safe
// for concurrent use.
type Parsed struct {
	// in has the files that were read as its overlay, since a pipe can be read only once.
	in    Input
	hosts HostBlocks

	mutex sync.Mutex
	// idle evaluators wait for the next host. Each has a syntax tree of its own, which it meters.
	idle []*evaluator
}

// Parse does the part of [Read] that is the same for all hosts, and so passes over
// in.Host. What is wrong with the configuration is told when it is evaluated.
func Parse(in Input) *Parsed {
	e := load(in)
	e.once = len(e.hosts) == 0
	in.Overlay = e.contents
	return &Parsed{in: in, hosts: e.hosts, idle: []*evaluator{e}}
}

// Hosts returns the machines that the configuration lists.
func (p *Parsed) Hosts() HostBlocks { return p.hosts }

// Evaluate returns the document for one host.
func (p *Parsed) Evaluate(host Host) *Document {
	e := p.takeEvaluator()
	doc := e.evaluateFor(host)
	if !e.once {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		p.idle = append(p.idle, e)
	}
	return doc
}

func (p *Parsed) takeEvaluator() (e *evaluator) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if len(p.idle) == 0 {
		return load(p.in)
	}
	last := len(p.idle) - 1
	e, p.idle[last] = p.idle[last], nil
	p.idle = p.idle[:last]
	return e
}

// load reads the files, and checks all that does not depend on the host.
func load(in Input) *evaluator {
	r := &reader{doc: &Document{bundled: bundle.Attach(bundle.Set{})}, in: in, contents: map[string][]byte{}}
	files := r.readLayers()
	assignments := r.readAssignments()
	e := newEvaluator(r, files)
	e.readHosts()
	if !r.incomplete {
		e.prepareVariables(assignments)
		e.prepareLocals()
	}
	// The JSON files beside one of an unknown version are most likely written for that too.
	unknown := func(f *parsedFile) bool { return !e.doc.knowsVersion(f.json, f.source) }
	checksJSON := !slices.ContainsFunc(files, unknown)
	e.incomplete = e.incomplete || !checksJSON
	for _, f := range files {
		if f.json == nil {
			e.prepareFile(f)
		} else if checksJSON {
			e.expandBundles(f.json, f.source)
			e.doc.check(&File{Root: f.json}, f.source)
		}
	}
	e.loaded, e.spentOnLoad = e.doc, e.spent
	return e
}

func (e *evaluator) evaluateFor(host Host) *Document {
	doc := e.loaded.forHost()
	e.doc, e.spent, e.services = doc, e.spentOnLoad, 0
	block := e.setHost(host)
	if e.incomplete {
		// The missing file may set any variable or local. What does not use them is still checked.
		e.globals.Variables["var"], e.globals.Variables["local"] = cty.DynamicVal, cty.DynamicVal
	} else {
		e.setVariables(block)
		e.evaluateLocals()
	}
	for _, f := range e.files {
		file := File{Layer: f.layer, Root: f.json}
		if f.json == nil {
			file.Root, file.Overrides = e.decodeFile(f)
			e.refuseBundlesKey(file.Root)
			doc.check(&file, f.source)
		}
		doc.Files = append(doc.Files, file)
	}
	hitLimit := e.exhausted() || doc.Full()
	if e.incomplete || hitLimit {
		doc.Files = nil
	}
	return doc
}

// forHost returns a document that starts with what d has found.
func (d *Document) forHost() *Document {
	doc := *d
	doc.Instances = map[string][]string{}
	doc.findings, doc.seen = slices.Clone(d.findings), maps.Clone(d.seen)
	doc.bundled = bundle.Attach(maps.Clone(bundle.SetOf(d)))
	return &doc
}
