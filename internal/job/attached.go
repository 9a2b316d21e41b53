package job

// Attached lets a public type carry a [File] without making it public too. Embed
// it under an unexported alias, and get the file back with [FileOf].
type Attached struct{ file *File }

// Attach returns a value that carries f.
func Attach(f *File) Attached { return Attached{f} }

func (a Attached) attachedFile() *File { return a.file }

// FileOf returns the file that v carries, or nil. Callers share it, and must not change it.
func FileOf(v interface{ attachedFile() *File }) *File { return v.attachedFile() }
