package process

import (
	"fmt"
	"os/user"
	"strconv"
)

// User is a Unix account.
type User struct {
	Name     string
	UID, GID uint32
	Groups   []uint32
}

// LookupUser finds an account by its name or number.
func LookupUser(name string) (*User, error) {
	account, err := user.Lookup(name)
	if err != nil {
		account, _ = user.LookupId(name)
		if account == nil {
			return nil, err
		}
	}
	groups, _ := account.GroupIds()
	var ids []uint32
	for _, text := range append([]string{account.Uid, account.Gid}, groups...) {
		id, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("cannot run as %s on this system", name)
		}
		ids = append(ids, uint32(id))
	}
	return &User{Name: account.Username, UID: ids[0], GID: ids[1], Groups: ids[2:]}, nil
}
