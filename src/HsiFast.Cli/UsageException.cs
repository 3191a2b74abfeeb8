namespace HsiFast.Cli;

/// <summary>The command line is wrong, whatever the files hold.</summary>
internal sealed class UsageException(string message) : Exception(message)
{
    /// <summary>Runs a step in which the library's refusal of an argument is the command line's fault.</summary>
    public static T Blame<T>(Func<T> step)
    {
        try
        {
            return step();
        }
        catch (ArgumentException error)
        {
            throw new UsageException(Tool.Describe(error));
        }
    }
}
