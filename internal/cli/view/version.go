package view

// Version identifies the build.
type Version struct {
	Version string `json:"version"`
	Go      string `json:"go"`
	OS      string `json:"os"`
	Arch    string `json:"arch"`
}

// Text implements [Result].
func (v Version) Text(p *Page) { p.Linef("svcplan %s (%s, %s/%s)", v.Version, v.Go, v.OS, v.Arch) }
