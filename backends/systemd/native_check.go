package systemd

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// addedIn lists the directives that came after [oldestVersion], by the version that brought them.
// An assertion is as old as its condition.
var addedIn = map[int]string{
	244: `AllowedCPUs AllowedMemoryNodes ProtectKernelLogs RestartKillSignal TimeoutCleanSec`,
	245: `LogNamespace ProtectClock`,
	246: `ConditionEnvironment ConditionPathIsEncrypted CoredumpFilter RootHash RootHashSignature RootVerity
		TimeoutStartFailureMode TimeoutStopFailureMode`,
	247: `FixedRandomDelay LoadCredential SetCredential ManagedOOMMemoryPressure ManagedOOMMemoryPressureLimit
		ManagedOOMSwap MountImages ProcSubset ProtectProc RootImageOptions SystemCallLog`,
	248: `ConditionCPUFeature ExtensionImages IPCNamespacePath ManagedOOMPreference PrivateIPC ExecPaths NoExecPaths`,
	249: `BPFProgram ConditionFirmware ConditionOSRelease OnSuccess OnSuccessJobMode PropagatesStopTo
		SocketBindAllow SocketBindDeny StopPropagatedFrom Upholds`,
	250: `ConditionCPUPressure ConditionIOPressure ConditionMemoryPressure ExecSearchPath ExitType
		RestrictFileSystems RestrictNetworkInterfaces RuntimeRandomizedExtraSec TTYColumns TTYRows
		LoadCredentialEncrypted SetCredentialEncrypted StartupAllowedCPUs StartupAllowedMemoryNodes`,
	251: `ExtensionDirectories`,
	252: `ConditionCredential`,
	253: `LogFilterPatterns MemoryZSwapMax OpenFile ReloadSignal`,
	254: `DelegateSubgroup ExtensionImagePolicy FileDescriptorStorePreserve ImportCredential MemoryKSM
		MemoryPressureThresholdSec MemoryPressureWatch MountImagePolicy RestartMaxDelaySec RestartMode RestartSteps
		RootEphemeral RootImagePolicy DefaultStartupMemoryLow StartupMemoryLow StartupMemoryHigh StartupMemoryMax
		StartupMemorySwapMax StartupMemoryZSwapMax`,
	255: `CoredumpReceive NFTSet SetLoginEnvironment SurviveFinalKillSignal`,
	256: `MemoryZSwapWriteback WantsMountsFor`,
	257: `BindLogSockets DeferReactivation ManagedOOMMemoryPressureDurationSec PrivatePIDs`,
	258: `PrivateBPF BPFDelegateCommands BPFDelegateMaps BPFDelegatePrograms BPFDelegateAttachments
		DelegateNamespaces RandomizedOffsetSec ConditionVersion ConditionKernelModuleLoaded StateDirectoryQuota
		CacheDirectoryQuota LogsDirectoryQuota StateDirectoryAccounting CacheDirectoryAccounting
		LogsDirectoryAccounting`,
	259: `ExecReloadPost UserNamespacePath`,
	260: `BindNetworkInterface ConditionPathIsSocket MemoryTHP RefreshOnReload RootMStack`,
	261: `ConditionFraction ConditionMachineTag CPUSetPartition CPUPressureWatch CPUPressureThresholdSec
		IOPressureWatch IOPressureThresholdSec`,
}

// firstVersion returns the version that brought a directive, or 0 if every supported one has it.
func firstVersion(name string) int {
	if test, isAssertion := strings.CutPrefix(name, "Assert"); isAssertion {
		name = "Condition" + test
	}
	for version, names := range addedIn {
		if slices.Contains(strings.Fields(names), name) {
			return version
		}
	}
	return 0
}

// controllerOf returns the cgroup controller without which systemd ignores a directive, or "".
func controllerOf(name string) string {
	switch strings.TrimPrefix(name, "Startup") {
	case "MemoryMin", "MemoryLow", "MemoryHigh", "MemoryMax", "MemorySwapMax", "MemoryZSwapMax":
		return "memory"
	case "CPUWeight", "CPUQuota", "CPUQuotaPeriodSec":
		return "cpu"
	case "AllowedCPUs", "AllowedMemoryNodes":
		return "cpuset"
	case "IOWeight", "IODeviceWeight", "IODeviceLatencyTargetSec",
		"IOReadBandwidthMax", "IOWriteBandwidthMax", "IOReadIOPSMax", "IOWriteIOPSMax":
		return "io"
	case "TasksMax":
		return "pids"
	}
	return ""
}

// checkNativeSupport finds the directives that are right, but that this manager ignores.
func (b *backend) checkNativeSupport(m manager, jobs []backends.Job) (findings []backends.Finding) {
	users := map[string][]backends.Job{}
	for _, job := range jobs {
		for _, section := range sectionsOf(job) {
			for name := range section.directives {
				key := section.name + "." + name
				users[key] = append(users[key], job)
			}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(users)) {
		_, name, _ := strings.Cut(key, ".")
		if why, action := b.whyIgnored(m, name); why != "" {
			ids := idsOf(users[key], func(backends.Job) bool { return true })
			findings = append(findings, backends.Finding{
				Name:    "native-settings",
				Status:  backends.Warn,
				Message: fmt.Sprintf("systemd.%s of %s has no effect: %s", key, ids, why),
				Action:  action,
			})
		}
	}
	return findings
}

func (b *backend) whyIgnored(m manager, name string) (why, action string) {
	if first := firstVersion(name); 0 < m.version && m.version < first {
		return fmt.Sprintf("it needs systemd %d, and this is %d", first, m.version), "Upgrade systemd, or leave it out."
	}
	controller := controllerOf(name)
	if controller == "" || b.hasController(m, controller) {
		return "", ""
	}
	return "systemd has no " + controller + " controller here", b.howToEnable(controller)
}
