package importer

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
)

// Formats lists what can be imported.
func Formats() []string {
	return []string{"crontab", "system-crontab", "systemd", "launchd", "schtasks", "zinit", "json"}
}

// guessFormat goes by the content, and by the name where that leaves a doubt.
func guessFormat(src source) string {
	text, ext := strings.TrimSpace(src.text), strings.ToLower(filepath.Ext(src.path))
	hasLine := func(lines ...string) bool {
		for line := range strings.Lines(text) {
			if slices.Contains(lines, strings.TrimSpace(line)) {
				return true
			}
		}
		return false
	}
	switch {
	case isBinaryPlist(src.data), strings.HasPrefix(text, "<") && strings.Contains(text, "<plist"), ext == ".plist":
		return "launchd"
	case strings.HasPrefix(text, "<") && strings.Contains(text, "<Task"):
		return "schtasks"
	case ext == ".service" || ext == ".timer", hasLine("[Unit]", "[Service]", "[Timer]"):
		return "systemd"
	case ext == ".toml", hasLine("[service]"):
		return "zinit"
	case ext == ".json", strings.HasPrefix(text, "{"):
		return "json"
	case ext == ".hcl" || ext == ".xml" || ext == ".yaml" || ext == ".yml":
		return ""
	case hasUserColumn(src):
		return "system-crontab"
	default:
		return "crontab"
	}
}

func isBinaryPlist(data []byte) bool { return bytes.HasPrefix(data, []byte("bplist0")) }

// isLeftover recognises hidden files, and the backups of editors and package managers.
func isLeftover(name string) bool {
	ext := strings.ToLower(filepath.Ext(name))
	return strings.ContainsAny(name[:1], ".#") || strings.HasSuffix(name, "~") || strings.HasPrefix(ext, ".dpkg-") ||
		slices.Contains([]string{".bak", ".orig", ".old", ".swp", ".rpmsave", ".rpmnew"}, ext)
}

func isDefinition(name string) bool {
	known := []string{"", ".cron", ".crontab", ".service", ".timer", ".plist", ".xml", ".toml", ".json"}
	return slices.Contains(known, strings.ToLower(filepath.Ext(name))) && name != strings.ToUpper(name) // README, LICENSE
}
