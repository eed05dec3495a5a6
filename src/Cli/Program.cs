using System.Runtime.InteropServices;
using AdaptiveFd.Cli;

using var interruption = new CancellationTokenSource();

// The first signal lets the run save its checkpoint. A later one ends the process at once, unless it is only an echo:
// timeout and some schedulers signal both the process and its group.
long first = 0;
void Interrupt(PosixSignalContext context)
{
    Interlocked.CompareExchange(ref first, Environment.TickCount64, 0);
    context.Cancel = Environment.TickCount64 - first < 1000;
    interruption.Cancel();
}

using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);

// JSON and problem files are UTF-8 by definition. Only what a person reads on a screen follows the locale.
TextWriter output = Console.IsOutputRedirected || args.Contains("--json")
    ? new StreamWriter(Console.OpenStandardOutput())
    : Console.Out;
return CommandLine.Run(args, new Terminal(output, Console.Error, !Console.IsErrorRedirected, interruption.Token));
