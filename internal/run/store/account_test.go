package store

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
)

func newDir(t *testing.T) Dir {
	d := DirOf(statedir.Local(t.TempDir()), ref("a"))
	must(t, d.Reserve())
	return d
}

func TestHalfAWriteLeavesTheLastSyncedAccount(t *testing.T) {
	for torn := range accountFiles {
		d := newDir(t)
		_, file, err := d.Account()
		must(t, err)
		for id, sync := range []bool{true, true, false, false} {
			must(t, file.Save(Account{LastID: ID(id + 1)}, sync))
		}
		must(t, d.disk.Overwrite(d.path(accountFiles[torn]), []byte(`{"format":1,"sequence":9,"size":9}`+"\n"), false))
		if account, _, err := d.Account(); err != nil || account.LastID < 2 {
			t.Errorf("with file %d torn, the account is number %d, %v", torn, account.LastID, err)
		}
	}
}

// folderWatcher knows which of a run folder's files a power cut would leave.
type folderWatcher struct {
	OSDisk
	durable []string
}

func (w *folderWatcher) SyncFolders(dirs ...string) error {
	w.durable = w.List(dirs[0])
	return nil
}

func TestAPowerCutCannotTakeTheFileOfASyncedAccount(t *testing.T) {
	disk := new(folderWatcher)
	_, file, err := DirOn(disk, statedir.Local(t.TempDir()), ref("a")).Account()
	must(t, err)
	for i, sync := range []bool{true, false, true} {
		must(t, file.Save(Account{}, sync))
		if name := accountFiles[file.newest()]; sync && !slices.Contains(disk.durable, name) {
			t.Errorf("save %d went to %s, and the folder was last synced with %v", i+1, name, disk.durable)
		}
	}
}

func TestAnAccountOfUnrecordedRunsFitsItsRoom(t *testing.T) {
	d, now := newDir(t), policy.Instant{Wall: time.Now(), Boot: strings.Repeat("b", 50), Uptime: time.Hour}
	account, file, err := d.Account()
	must(t, err)
	account.Ledger = policy.Ledger{Spans: slices.Repeat([][2]int64{{1e9, 1e9}}, 24), RanAt: now}.Ended(now)
	const runs = 100
	for i := range runs {
		run := Run{ID: IDAt(now.Wall) + ID(i), Ref: ref("a"), QueuedAt: now.Wall.Add(time.Duration(i))}
		run.Due, run.StartedAt = now.Wall, now.Wall
		result := Result{Outcome: Success, Message: strings.Repeat("é", 9000), Stages: make([]Stage, 50)}
		if i%7 == 0 {
			result.Outcome, result.Detail = Failed, result.Message
		}
		run.End(result, now.Wall)
		account.Summary.Add(&run)
		account = account.With(Entry{Run: run, Own: true}).Folded()
		must(t, file.Save(account, true))
	}
	for _, name := range accountFiles {
		if size := d.disk.Version(d.path(name)).Size; size != accountSize {
			t.Errorf("%s has grown to %d bytes", name, size)
		}
	}
	counted := 0
	for _, entry := range account.Entries {
		counted += 1 + entry.Run.Repeats
	}
	if counted != runs {
		t.Errorf("the records stand for %d runs, want %d", counted, runs)
	}
}

func TestALaterReleasesAccountIsRefused(t *testing.T) {
	d := newDir(t)
	must(t, d.disk.Overwrite(d.path(accountFiles[1]), []byte(`{"format":2}`+"\n"), false))
	if _, _, err := d.Account(); !errors.Is(err, problem.ErrTooNew) {
		t.Errorf("got %v", err)
	}
}

func TestAPauseThatCannotBeReadHolds(t *testing.T) {
	d := newDir(t)
	if pause := d.Pause(); pause != nil {
		t.Fatalf("the reserved room reads as %+v", pause)
	}
	must(t, d.disk.Overwrite(d.path(pauseFile), []byte("{junk"), false))
	if d.Pause() == nil {
		t.Error("a damaged pause was lifted")
	}
}
