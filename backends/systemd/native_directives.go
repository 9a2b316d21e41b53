package systemd

import (
	"maps"
	"slices"
	"strings"
	"sync"
)

// The sections, as a configuration names them.
const (
	unitSection    = "unit"
	serviceSection = "service"
	timerSection   = "timer"
)

// directiveGroup is directives that take the same kind of value.
type directiveGroup struct {
	kind  valueKind
	names string
}

// knownDirectives maps a section and a name to the kind of value. It has what any
// version of systemd takes, from the oldest that svcplan supports to 261.
var knownDirectives = sync.OnceValue(func() map[string]map[string]valueKind {
	return map[string]map[string]valueKind{
		unitSection:    byName(unitDirectives, conditionDirectives()),
		serviceSection: byName(serviceDirectives, execDirectives, sandboxDirectives, resourceDirectives),
		timerSection:   byName(timerDirectives),
	}
})

func byName(lists ...[]directiveGroup) map[string]valueKind {
	kinds := map[string]valueKind{}
	for _, group := range slices.Concat(lists...) {
		for name := range strings.FieldsSeq(group.names) {
			kinds[name] = group.kind
		}
	}
	return kinds
}

func directiveNames(section string) []string {
	return slices.Sorted(maps.Keys(knownDirectives()[section]))
}

var (
	action = oneOf(`none reboot reboot-force reboot-immediate poweroff poweroff-force poweroff-immediate exit
		exit-force soft-reboot soft-reboot-force kexec kexec-force halt halt-force halt-immediate`)
	jobMode = oneOf(`fail lenient replace replace-irreversibly isolate flush ignore-dependencies
		ignore-requirements triggering restart-dependencies`)
)

var unitDirectives = []directiveGroup{
	{anyText, `Description Documentation JobTimeoutRebootArgument RebootArgument`},
	{unitList, `Requires Requisite Wants BindsTo BindTo Upholds Conflicts Before After OnSuccess OnFailure
		PropagatesReloadTo PropagateReloadTo ReloadPropagatedFrom PropagateReloadFrom PropagatesStopTo
		StopPropagatedFrom PartOf JoinsNamespaceOf RequiresOverridable RequisiteOverridable`},
	{absolutePath, `SourcePath`},
	{absolutePaths, `RequiresMountsFor WantsMountsFor`},
	{boolean, `StopWhenUnneeded RefuseManualStart RefuseManualStop AllowIsolate DefaultDependencies
		SurviveFinalKillSignal OnFailureIsolate IgnoreOnIsolate`},
	{timeSpan, `JobTimeoutSec JobRunningTimeoutSec StartLimitIntervalSec StartLimitInterval`},
	{count, `StartLimitBurst`},
	{between(0, 255), `FailureActionExitStatus SuccessActionExitStatus`},
	{action, `JobTimeoutAction StartLimitAction FailureAction SuccessAction`},
	{jobMode, `OnSuccessJobMode OnFailureJobMode`},
	{oneOf("inactive inactive-or-failed"), `CollectMode`},
}

// conditionDirectives returns each test as a condition and as an assertion.
func conditionDirectives() []directiveGroup {
	both := func(tests string) (names string) {
		for test := range strings.FieldsSeq(tests) {
			names += " Condition" + test + " Assert" + test
		}
		return names
	}
	return []directiveGroup{
		{negatable(absolutePath), both(`PathExists PathExistsGlob PathIsDirectory PathIsSymbolicLink PathIsMountPoint
			PathIsReadWrite PathIsEncrypted PathIsSocket DirectoryNotEmpty FileNotEmpty FileIsExecutable NeedsUpdate`)},
		{anyText, both(`FirstBoot ACPower Architecture Virtualization Host KernelCommandLine KernelVersion Version
			Credential Security Capability Memory CPUFeature CPUs Environment User Group ControlGroupController
			OSRelease MemoryPressure CPUPressure IOPressure KernelModuleLoaded Fraction MachineTag`)},
		{anyText, `ConditionFirmware`},
	}
}

var timerDirectives = []directiveGroup{
	{anyText, `OnCalendar Unit`},
	{timeSpan, `OnActiveSec OnBootSec OnStartupSec OnUnitActiveSec OnUnitInactiveSec AccuracySec
		RandomizedDelaySec RandomizedOffsetSec`},
	{boolean, `OnClockChange OnTimezoneChange Persistent WakeSystem RemainAfterElapse FixedRandomDelay
		DeferReactivation`},
}

// serviceDirectives are those of systemd.service(5) and systemd.kill(5).
var serviceDirectives = []directiveGroup{
	{anyText, `Type Restart PIDFile ExecCondition ExecStartPre ExecStart ExecStartPost ExecReload ExecReloadPost
		ExecStop ExecStopPost RebootArgument RestartPreventExitStatus RestartForceExitStatus SuccessExitStatus
		BusName Sockets USBFunctionDescriptors USBFunctionStrings OpenFile RefreshOnReload`},
	{timeSpan, `RestartSec RestartMaxDelaySec TimeoutSec TimeoutStartSec TimeoutStopSec TimeoutAbortSec
		RuntimeMaxSec RuntimeRandomizedExtraSec WatchdogSec StartLimitInterval`},
	{count, `RestartSteps StartLimitBurst FileDescriptorStoreMax`},
	{boolean, `PermissionsStartOnly RootDirectoryStartOnly RemainAfterExit GuessMainPID NonBlocking
		SendSIGKILL SendSIGHUP`},
	{signalName, `ReloadSignal KillSignal RestartKillSignal FinalKillSignal WatchdogSignal`},
	{action, `StartLimitAction FailureAction`},
	{oneOf("terminate abort kill"), `TimeoutStartFailureMode TimeoutStopFailureMode`},
	{oneOf("main cgroup"), `ExitType`},
	{oneOf("normal direct debug"), `RestartMode`},
	{booleanOr("restart on-success"), `FileDescriptorStorePreserve`},
	{oneOf("none main exec all"), `NotifyAccess`},
	{oneOf("continue stop kill"), `OOMPolicy`},
	{oneOf("control-group mixed process none"), `KillMode`},
}

// execDirectives are those of systemd.exec(5) that set a process up.
var execDirectives = []directiveGroup{
	{anyText, `WorkingDirectory User Group SupplementaryGroups CoredumpFilter NUMAMask Environment EnvironmentFile
		PassEnvironment UnsetEnvironment StandardInput StandardOutput StandardError StandardInputText
		StandardInputData SyslogIdentifier SyslogFacility SyslogLevel LogLevelMax LogExtraFields LogFilterPatterns
		LogNamespace TimerSlackNSec ExecSearchPath Personality SetCredential SetCredentialEncrypted LoadCredential
		LoadCredentialEncrypted ImportCredential PAMName UtmpIdentifier MemoryTHP`},
	{boolean, `SetLoginEnvironment CPUSchedulingResetOnFork DynamicUser RemoveIPC TTYReset TTYVHangup
		TTYVTDisallocate SyslogLevelPrefix IgnoreSIGPIPE MemoryKSM`},
	{timeSpan, `LogRateLimitIntervalSec TimeoutCleanSec`},
	{count, `TTYRows TTYColumns LogRateLimitBurst`},
	{between(-20, 19), `Nice`},
	{between(-1000, 1000), `OOMScoreAdjust`},
	{between(0, 7), `IOSchedulingPriority`},
	{between(0, 99), `CPUSchedulingPriority`},
	{oneOf("realtime best-effort idle none").or(between(0, 7)), `IOSchedulingClass`},
	{oneOf("other batch idle fifo rr ext").or(count), `CPUSchedulingPolicy`},
	{indexList.or(oneOf("numa")), `CPUAffinity`},
	{oneOf("default preferred bind interleave local"), `NUMAPolicy`},
	{oneOf("init login user"), `UtmpMode`},
	{oneOf("inherit private shared"), `KeyringMode`},
	{absolutePath, `TTYPath`},
	{fileMode, `UMask RuntimeDirectoryMode StateDirectoryMode CacheDirectoryMode LogsDirectoryMode
		ConfigurationDirectoryMode`},
	{relativePaths, `RuntimeDirectory StateDirectory CacheDirectory LogsDirectory ConfigurationDirectory`},
	{booleanOr("restart"), `RuntimeDirectoryPreserve`},
	{boolean, `StateDirectoryAccounting CacheDirectoryAccounting LogsDirectoryAccounting`},
	{anyText, `StateDirectoryQuota CacheDirectoryQuota LogsDirectoryQuota LimitNICE`},
	{softAndHard(timeSpan), `LimitCPU LimitRTTIME`},
	{softAndHard(size), `LimitFSIZE LimitDATA LimitSTACK LimitCORE LimitRSS LimitAS LimitMEMLOCK LimitMSGQUEUE`},
	{softAndHard(count), `LimitNOFILE LimitNPROC LimitLOCKS LimitSIGPENDING LimitRTPRIO`},
}

// sandboxDirectives are those of systemd.exec(5) that confine a process.
var sandboxDirectives = []directiveGroup{
	{anyText, `RootImageOptions RootImagePolicy RootHash RootHashSignature ExtensionImages ExtensionImagePolicy
		MountImages MountImagePolicy SystemCallArchitectures SystemCallErrorNumber RestrictFileSystems
		SELinuxContext AppArmorProfile SmackProcessLabel ProtectHostname BPFDelegateCommands BPFDelegateMaps
		BPFDelegatePrograms BPFDelegateAttachments RootMStack`},
	{boolean, `RootEphemeral NoNewPrivileges MemoryDenyWriteExecute RestrictRealtime RestrictSUIDSGID
		LockPersonality PrivateDevices ProtectKernelTunables ProtectKernelModules ProtectKernelLogs ProtectClock
		PrivateNetwork PrivateMounts PrivateIPC PrivatePIDs PrivateBPF MountAPIVFS BindLogSockets`},
	{absolutePath, `RootDirectory RootImage RootVerity NetworkNamespacePath IPCNamespacePath UserNamespacePath`},
	{absolutePaths, `ExtensionDirectories ReadWriteDirectories ReadOnlyDirectories InaccessibleDirectories
		ReadWritePaths ReadOnlyPaths InaccessiblePaths ExecPaths NoExecPaths BindPaths BindReadOnlyPaths
		TemporaryFileSystem`},
	{capabilities, `CapabilityBoundingSet AmbientCapabilities`},
	{secureBits, `SecureBits`},
	{systemCalls, `SystemCallFilter SystemCallLog`},
	{addressFamilies, `RestrictAddressFamilies`},
	{boolean.or(invertible(listOf(oneOf("cgroup ipc net mnt pid user uts time")))),
		`RestrictNamespaces DelegateNamespaces`},
	{oneOf("noaccess invisible ptraceable default"), `ProtectProc`},
	{oneOf("all pid"), `ProcSubset`},
	{oneOf("shared slave private"), `MountFlags`},
	{booleanOr("disconnected"), `PrivateTmp`},
	{booleanOr("private strict"), `ProtectControlGroups`},
	{booleanOr("self identity full managed"), `PrivateUsers`},
	{booleanOr("full strict"), `ProtectSystem`},
	{booleanOr("read-only tmpfs"), `ProtectHome`},
}

// resourceDirectives are those of systemd.resource-control(5).
var resourceDirectives = []directiveGroup{
	{anyText, `CPUShares StartupCPUShares MemoryLimit DeviceAllow IODeviceWeight IODeviceLatencyTargetSec
		BlockIOWeight StartupBlockIOWeight BlockIODeviceWeight BlockIOReadBandwidth BlockIOWriteBandwidth Delegate
		DelegateSubgroup DisableControllers IPAddressAllow IPAddressDeny IPIngressFilterPath IPEgressFilterPath
		BPFProgram SocketBindAllow SocketBindDeny RestrictNetworkInterfaces BindNetworkInterface NFTSet
		CPUSetPartition`},
	{matching(`a slice such as "batch.slice"`, `\S+\.slice`), `Slice`},
	{boolean, `CPUAccounting MemoryAccounting MemoryZSwapWriteback IOAccounting BlockIOAccounting TasksAccounting
		IPAccounting CoredumpReceive`},
	{timeSpan, `CPUQuotaPeriodSec ManagedOOMMemoryPressureDurationSec MemoryPressureThresholdSec
		CPUPressureThresholdSec IOPressureThresholdSec`},
	{indexList, `AllowedCPUs StartupAllowedCPUs AllowedMemoryNodes StartupAllowedMemoryNodes`},
	{between(1, 10000).or(oneOf("idle")), `CPUWeight StartupCPUWeight`},
	{between(1, 10000), `IOWeight StartupIOWeight`},
	{percentage, `CPUQuota ManagedOOMMemoryPressureLimit`},
	{size.or(percentage).or(infinity), `MemoryMin DefaultMemoryMin DefaultMemoryLow DefaultStartupMemoryLow
		MemoryLow StartupMemoryLow MemorySwapMax StartupMemorySwapMax MemoryZSwapMax StartupMemoryZSwapMax`},
	{aboveZero(size.or(percentage).or(infinity)), `MemoryHigh StartupMemoryHigh MemoryMax StartupMemoryMax`},
	{aboveZero(count.or(percentage).or(infinity)), `TasksMax`},
	{deviceRate, `IOReadBandwidthMax IOWriteBandwidthMax IOReadIOPSMax IOWriteIOPSMax`},
	{oneOf("auto closed strict"), `DevicePolicy`},
	{oneOf("auto kill"), `ManagedOOMSwap ManagedOOMMemoryPressure`},
	{oneOf("none avoid omit"), `ManagedOOMPreference`},
	{booleanOr("auto skip"), `MemoryPressureWatch CPUPressureWatch IOPressureWatch`},
}
