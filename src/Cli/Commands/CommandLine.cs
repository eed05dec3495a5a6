using System.CommandLine;
using System.CommandLine.Parsing;
using System.Text.RegularExpressions;

namespace AdaptiveFd.Cli;

/// <summary>The commands and flags of afd, and its exit statuses.</summary>
internal sealed class CommandLine(Terminal terminal)
{
    private readonly Argument<string> _file = new("FILE") { Description = "The problem file." };
    private readonly Option<string[]> _set = new("--set")
    {
        Description = "Changes a definition (a=0.5) or any key (grid.max_level=11).",
        HelpName = "KEY=VALUE",
    };
    private readonly Option<int?> _threads = new("--threads")
    {
        Description = "The most threads. By default, one per core.",
        HelpName = "N",
    };
    private readonly Option<bool> _json =
        new("--json") { Description = "Prints the result as JSON, and nothing else." };

    public static int Run(string[] args, Terminal terminal) => terminal.Finish(new CommandLine(terminal).Run(args));

    // The parser gives a flag whatever follows it. A single dash may begin a value, as in --zoom -1,1,0,1.
    private static void RequireValues(ParseResult parsed)
    {
        foreach (OptionResult flag in parsed.CommandResult.Children.OfType<OptionResult>())
        {
            if (flag.Tokens.FirstOrDefault(token => token.Value is ['-', '-', ..] or "-h" or "-?") is { } other)
            {
                throw new InputException(
                    $"{flag.Option.Name} needs a value, but is followed by the flag {other.Value}. See afd --help.");
            }
        }
    }

    private int Run(string[] args)
    {
        var root = new RootCommand(
            "Solves nonlinear elliptic and parabolic PDEs with free boundaries, on adaptive grids in 1D, 2D and 3D.")
        {
            Solve(), Check(), Converge(), Sweep(), Example(),
        };
        ParseResult parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
        try
        {
            RequireValues(parsed);
            if (parsed.Errors.Count > 0)
            {
                string faults = string.Join(" ", parsed.Errors.Select(error => error.Message));
                throw new InputException(
                    Regex.Replace(faults, @"expected type '\S*Int32\S*'", "a whole number") + " See afd --help.");
            }

            return parsed.Invoke(new InvocationConfiguration
            {
                Output = terminal.Out,
                Error = terminal.Error,
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            });
        }
        catch (Exception fault)
        {
            Outcome outcome = Outcome.Of(fault) ?? Outcome.OfDefect(fault);
            terminal.Error.WriteLine($"error: {outcome.Message}");
            if (args.Contains("--json"))
                terminal.Out.WriteLine(Summary.Of(outcome));
            return outcome.ExitCode;
        }
    }

    private ProblemSource Source(ParseResult parsed)
    {
        int? threads = parsed.GetValue(_threads);
        return threads is < 1 or > 1024
            ? throw new InputException("--threads must be from 1 to 1024.")
            : new ProblemSource(parsed.GetRequiredValue(_file), parsed.GetValue(_set) ?? [], threads)
            {
                Interruption = terminal.Interruption,
            };
    }

    private Command Solve()
    {
        Option<string> folder = new("--out")
        {
            Description = "The folder for the results. Without it, nothing is written.",
            HelpName = "DIR",
        };
        Option<string> formats = new("--format")
        {
            Description = "Some of vtu, csv, png and npy.",
            DefaultValueFactory = _ => "vtu,png",
            HelpName = "LIST",
        };
        Option<string> zoom = new("--zoom")
        {
            Description = "The window of the picture and of the npy file.",
            HelpName = "X0,X1,Y0,Y1",
        };
        Option<int> repeat = new("--repeat")
        {
            Description = "Solves this often from scratch, for timing.",
            DefaultValueFactory = _ => 1,
            HelpName = "N",
        };
        Option<bool> resume = new("--resume") { Description = "Goes on from the checkpoint in the --out folder." };
        var command =
            new Command(
                "solve", "Solves a problem.") { _file, folder, formats, _set, _threads, _json, repeat, resume, zoom };
        command.SetAction(parsed =>
        {
            ProblemFile file =
                Source(parsed).Load(parsed.GetValue(zoom) is { } window ? [$"output.zoom=[{window}]"] : []);
            return new SolveCommand(file, terminal).Run(
                parsed.GetValue(folder), parsed.GetRequiredValue(formats), parsed.GetValue(_json),
                parsed.GetValue(repeat),
                parsed.GetValue(resume));
        });
        return command;
    }

    private Command Check()
    {
        var command =
            new Command("check", "Shows what was understood of a problem, and solves nothing.") { _file, _set, _json };
        command.SetAction(parsed => CheckCommand.Run(Source(parsed).Load([]), parsed.GetValue(_json), terminal));
        return command;
    }

    private Command Converge()
    {
        Option<string> levels = new("--levels")
        {
            Description = "The finest levels to try. By default, four.",
            HelpName = "FIRST..LAST",
        };
        var command = new Command("converge",
            "Shows the error and the observed order over a range of levels.") { _file, levels, _set, _threads, _json };
        command.SetAction(
            parsed => ConvergeCommand.Run(Source(parsed), parsed.GetValue(levels), parsed.GetValue(_json), terminal));
        return command;
    }

    private Command Sweep()
    {
        Option<string[]> vary = new("--vary")
        {
            Description = "The values of a definition or a key.",
            Required = true,
            HelpName = "KEY=A,B,C",
        };
        Option<string> folder =
            new("--out") { Description = "The folder for sweep.csv.", Required = true, HelpName = "DIR" };
        Option<bool> mpi = new("--mpi") { Description = "Shares the cases among the ranks that mpiexec started." };
        var command =
            new Command("sweep", "Solves all combinations of some values.")
            {
                _file,
                vary,
                folder,
                _set,
                _threads,
                mpi,
            };
        command.SetAction(parsed =>
            SweepCommand.Run(() => Source(parsed), parsed.GetRequiredValue(vary), parsed.GetRequiredValue(folder),
                parsed.GetValue(mpi), terminal));
        return command;
    }

    private Command Example()
    {
        Argument<string?> name = new("NAME") { Description = "The example to print.", Arity = ArgumentArity.ZeroOrOne };
        var command = new Command("example", "Lists the bundled examples, or prints one.") { name };
        command.SetAction(parsed => ExampleCommand.Run(parsed.GetValue(name), terminal));
        return command;
    }
}
