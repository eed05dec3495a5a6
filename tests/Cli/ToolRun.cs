using System.Text.Json.Nodes;

namespace AdaptiveFd.Tests;

/// <summary>How a command ended, and what it printed.</summary>
internal sealed record ToolRun(int Status, string Out, string Error)
{
    public JsonNode Json => JsonNode.Parse(Out);

    public ToolRun Succeeds()
    {
        Assert.True(Status == 0, Error);
        return this;
    }

    public ToolRun Fails(int status, params string[] phrases)
    {
        Assert.True(Status == status, $"The status is {Status}. {Error}");
        Assert.All(
            phrases,
            phrase => Assert.True(Error.Contains(phrase, StringComparison.Ordinal), $"'{phrase}' is not in: {Error}"));
        return this;
    }
}
