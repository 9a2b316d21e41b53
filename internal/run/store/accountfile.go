package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io/fs"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
)

// An account is longer than a sector, so a power cut or a reader can meet half a write.
// It is therefore kept in two files, and a write never goes to the last one that was synced.
var accountFiles = [2]string{"account.0", "account.1"}

// accountSize is the room that is reserved for each file. It grows when it can and must.
const accountSize = 8 << 10

// accountHeader is the first line of an account's file.
type accountHeader struct {
	Format   int    `json:"format"`
	Sequence int64  `json:"sequence"`
	Synced   bool   `json:"synced"`
	Size     int    `json:"size"`
	Checksum uint32 `json:"crc32"`
}

// AccountFile reads and writes a service's account. Only its runner may write.
type AccountFile struct {
	dir Dir
	// headers are those of the two files, and zero for one that is blank or damaged.
	headers [2]accountHeader
	// savedLedger is what ledger.json is known to hold.
	savedLedger []byte
}

// Account returns the service's account. Where that cannot be read, it returns what
// is left, together with the error.
func (d Dir) Account() (Account, *AccountFile, error) {
	file := &AccountFile{dir: d}
	var bodies [2][]byte
	var failures [2]error
	for i := range accountFiles {
		file.headers[i], bodies[i], failures[i] = d.readAccountFile(accountFiles[i])
	}
	var account Account
	var err error
	newest := file.newest()
	if bodies[newest] != nil {
		err = json.Unmarshal(bodies[newest], &account)
	} else {
		err = errors.Join(failures[:]...)
	}
	for _, failure := range failures {
		if errors.Is(failure, problem.ErrTooNew) {
			return account, nil, failure
		}
	}

	// The first release has only the ledger. Its runners may outlive an upgrade, so it is kept up too.
	ledger, ledgerErr := readRecord[policy.Ledger](d, ledgerFile)
	if bodies[newest] == nil {
		account.Ledger = ledger
		return account, file, errors.Join(err, ledgerErr)
	}
	account.Ledger = account.Ledger.Merged(ledger)
	return account, file, err
}

func (d Dir) readAccountFile(name string) (_ accountHeader, body []byte, err error) {
	path := d.path(name)
	for range 3 { // a read may overlap a write
		data, err := d.disk.Read(path)
		if errors.Is(err, fs.ErrNotExist) {
			return accountHeader{}, nil, nil
		} else if err != nil || len(bytes.Trim(data, " \x00")) == 0 {
			return accountHeader{}, nil, err
		}
		var header accountHeader
		line, rest, _ := bytes.Cut(data, []byte{'\n'})
		if json.Unmarshal(line, &header) != nil {
			continue
		}
		if header.Format > recordFormat {
			return accountHeader{}, nil, problem.TooNew(path, header.Format, recordFormat)
		}
		whole := 0 < header.Size && header.Size <= len(rest)
		if whole && crc32.ChecksumIEEE(rest[:header.Size]) == header.Checksum {
			return header, rest[:header.Size], nil
		}
	}
	return accountHeader{}, nil, &fs.PathError{Op: "read", Path: path, Err: errors.New("it is damaged")}
}

func (f *AccountFile) newest() int {
	if f.headers[1].Sequence > f.headers[0].Sequence {
		return 1
	}
	return 0
}

// Save writes the account. Unless it is synced, a power cut may take it back to the last that was.
func (f *AccountFile) Save(account Account, sync bool) error {
	body, err := json.Marshal(account.trimmed())
	if err != nil {
		return err
	}
	newest := f.newest()
	target := newest
	if f.headers[newest].Synced {
		target = 1 - newest
	}
	header := accountHeader{
		Format: recordFormat, Sequence: f.headers[newest].Sequence + 1, Synced: sync,
		Size: len(body), Checksum: crc32.ChecksumIEEE(body),
	}
	line, err := json.Marshal(header)
	if err != nil {
		return err
	}
	path := f.dir.path(accountFiles[target])
	if firstUse := f.headers[target].Sequence == 0; firstUse {
		if err := f.create(path); err != nil {
			return err
		}
	}
	err = f.dir.disk.Overwrite(path, slices.Concat(line, []byte{'\n'}, body), sync)
	header.Synced = sync && err == nil
	f.headers[target] = header
	if err == nil {
		f.copyLedger(account.Ledger)
	}
	return err
}

// create makes a file durable before its first write, so that later ones need not sync the folder.
func (f *AccountFile) create(path string) error {
	if err := f.dir.disk.Overwrite(path, nil, false); err != nil {
		return err
	}
	return f.dir.sync()
}

// copyLedger keeps ledger.json up to date where it can.
func (f *AccountFile) copyLedger(ledger policy.Ledger) {
	encoded, _ := json.Marshal(ledger) // it was just encoded as part of the account
	if !bytes.Equal(encoded, f.savedLedger) && writeRecord(f.dir, ledgerFile, ledger, false) == nil {
		f.savedLedger = encoded
	}
}

// trimmed leaves out what could outgrow the reserved room, and is in the store or the log too.
func (a Account) trimmed() Account {
	trim := func(run Run) Run {
		run.Args = nil
		run.Detail, run.Message = clip(run.Detail), clip(run.Message)
		run.WaitsFor = clip(run.WaitsFor)
		run.Stages = []Stage{}
		return run
	}
	outcome := func(run *Run) *Run {
		if run == nil {
			return nil
		}
		result := Result{Outcome: run.Outcome, Reason: run.Reason, Detail: clip(run.Detail)}
		return &Run{ID: run.ID, Ref: run.Ref, StartedAt: run.StartedAt, EndedAt: run.EndedAt, Result: result}
	}
	a.Summary.Last, a.Summary.LastSkip = outcome(a.Summary.Last), outcome(a.Summary.LastSkip)
	a.Entries = slices.Clone(a.Entries)
	for i := range a.Entries {
		a.Entries[i].Run = trim(a.Entries[i].Run)
	}
	return a
}

func clip(text string) string {
	const limit = 160
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}
