using System.Runtime.ExceptionServices;

namespace AdaptiveFd.Kernels;

/// <summary>
/// Lets a recursion over a formula go deeper than the stack of its thread, whose size is the host's choice. An overflow
/// cannot be caught, and would end the host's process.
/// </summary>
internal static class DeepStack
{
    private const int StackBytes = 16 << 20;

    /// <summary>Whether a recursive method should call itself through <see cref="Continue"/>.</summary>
    public static bool IsLow => !RuntimeHelpers.TryEnsureSufficientExecutionStack();

    /// <summary>Runs a job on a fresh stack, and waits for its result or its exception.</summary>
    public static T Continue<T>(Func<T> job)
    {
        T result = default!;
        ExceptionDispatchInfo? failure = null;
        void Run()
        {
            try
            {
                result = job();
            }
            catch (Exception exception)
            {
                failure = ExceptionDispatchInfo.Capture(exception);
            }
        }

        var thread = new Thread(Run, StackBytes) { IsBackground = true };
        thread.Start();
        thread.Join();
        failure?.Throw();
        return result;
    }
}
