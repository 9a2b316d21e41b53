package private

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/windows"
)

const changeRights = windows.GENERIC_ALL | windows.GENERIC_WRITE | windows.FILE_WRITE_DATA |
	windows.FILE_APPEND_DATA | windows.DELETE | windows.WRITE_DAC | windows.WRITE_OWNER

// restrict admits the caller, SYSTEM and the administrators, who could take
// ownership anyway, and stops inheritance from above.
func restrict(dir string) error {
	caller, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return err
	}
	descriptor, err := windows.SecurityDescriptorFromString(
		fmt.Sprintf("D:P(A;OICI;FA;;;%s)(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)", caller.User.Sid))
	if err != nil {
		return err
	}
	acl, _, err := descriptor.DACL()
	if err != nil {
		return err
	}
	return windows.SetNamedSecurityInfo(dir, windows.SE_FILE_OBJECT,
		windows.DACL_SECURITY_INFORMATION|windows.PROTECTED_DACL_SECURITY_INFORMATION, nil, nil, acl, nil)
}

func isRestricted(path string) (bool, error) {
	who, err := untrustedAccount(path, windows.GENERIC_READ|windows.FILE_READ_DATA|changeRights)
	return err == nil && who == "", err
}

// exposed looks no higher than path: its list is protected from its parents'.
func exposed(path string) string {
	if who, err := untrustedAccount(path, changeRights); err == nil && who != "" {
		return fmt.Sprintf("%s can be changed by %s", path, who)
	}
	return ""
}

// untrustedAccount names an account, other than the caller and the system's own,
// that owns path or has any of the rights to it. It returns "" if there is none.
func untrustedAccount(path string, rights windows.ACCESS_MASK) (string, error) {
	caller, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return "", err
	}
	trusted := func(sid *windows.SID) bool {
		return sid.Equals(caller.User.Sid) || sid.IsWellKnown(windows.WinLocalSystemSid) ||
			sid.IsWellKnown(windows.WinBuiltinAdministratorsSid) || sid.IsWellKnown(windows.WinCreatorOwnerSid)
	}
	descriptor, err := windows.GetNamedSecurityInfo(path, windows.SE_FILE_OBJECT,
		windows.OWNER_SECURITY_INFORMATION|windows.DACL_SECURITY_INFORMATION)
	if err != nil {
		return "", err
	}
	owner, _, err := descriptor.Owner()
	hasOwner := err == nil && owner != nil
	if hasOwner && !trusted(owner) {
		return owner.String(), nil
	}
	acl, _, err := descriptor.DACL()
	if err != nil || acl == nil {
		return "everyone", nil // having no access control list admits all
	}
	for i := range uint32(acl.AceCount) {
		var entry *windows.ACCESS_ALLOWED_ACE
		if err := windows.GetAce(acl, i, &entry); err != nil {
			return "", err
		}
		sid := (*windows.SID)(unsafe.Pointer(&entry.SidStart))
		grantsRights := entry.Header.AceType == windows.ACCESS_ALLOWED_ACE_TYPE && entry.Mask&rights != 0
		if grantsRights && !trusted(sid) {
			return sid.String(), nil
		}
	}
	return "", nil
}
