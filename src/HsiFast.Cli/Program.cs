using HsiFast.Cli;

return Tool.Run(args, Terminal.Standard());
