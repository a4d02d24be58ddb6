function varargout = rsbf_cvx(action, request)
%RSBF_CVX Runs a script's CVX blocks as they are, on rsbf_fast.
%   RSBF_CVX ON puts our implementation of CVX's language on the path, ahead of
%   any installed CVX. From then on each cvx_begin ... cvx_end is solved by
%   rsbf_fast, and sets its variables, cvx_status and cvx_optval as CVX does.
%   It stays on through CLEAR ALL, cvx_setup and ADDPATH.
%
%   RSBF_CVX OFF takes it away again. STATE = RSBF_CVX() is 'on' or 'off'.
%
%   docs/cvx-language.md lists what is supported. Anything else is an error that names
%   the function and the script's line. We are not affiliated with CVX.
%
%   Example:
%     rsbf_cvx on
%     g = [1i; 2; -1; 0.5];
%     cvx_begin quiet
%         variable V(4, 4) hermitian semidefinite
%         maximize(real(g' * V * g))
%         diag(V) == 1;
%     cvx_end
%     assert(abs(cvx_optval - 4.5^2) < 1e-4);
%     rsbf_cvx off
%
%   See also RSBF_SDR, RSBF_QCQP.
persistent folder guard %#ok<PUSE>
if nargin == 0
    action = 'state';
end
switch lower(char(action))
    case 'solve' % for cvx_end
        varargout{1} = rsbf_call('cvx_block', request, {});
        return
    case 'shadowed' % for a keyword outside a block
        restore = aside(); %#ok<NASGU>
        varargout = {[]};
        if any(exist(request) == [2 3 5 6]) %#ok<EXIST>
            varargout = {str2func(request)};
        end
        return
    case 'savepath'
        restore = aside(); %#ok<NASGU>
        [varargout{1:nargout}] = savepath(request{:});
        return
    case 'on'
        if isempty(folder) || ~exist(folder, 'dir')
            new = [tempname() '_rsbf_cvx'];
            names = rsbf_call('cvx_language', struct('to', new), {});
            withdraw(new, names.on_numbers);
            mlock(); % so that a script's CLEAR ALL does not lose the folder
            folder = new;
            removal = @remove;
            guard = onCleanup(@() removal(new));
        end
        to_front(folder, fullfile(folder, 'setup'));
    case 'front' % for a block, after a script has put its own CVX there
        folders = ours();
        to_front(folders{:});
    case 'off'
        cellfun(@rmpath, ours());
        clear('global', 'rsbf_tape', 'rsbf_records');
    case 'state'
    otherwise
        error('rsbf:input', 'rsbf_cvx takes on or off, not %s', char(action));
end
if nargout > 0 || nargin == 0
    states = {'off', 'on'};
    varargout{1} = states{1 + ~isempty(ours())};
end
end

function folders = ours()
% Those on the path. A worker of a pool has inherited them, and nothing else.
folders = strsplit(path(), pathsep());
folders = folders(~cellfun('isempty', regexp(folders, '_rsbf_cvx([\\/]setup)?$', 'once')));
end

function to_front(varargin)
state = warning('off', 'Octave:shadowed-function'); % of SAVEPATH
addpath(varargin{:});
warning(state);
end

function restore = aside()
% Takes our folders off the path, until the result is cleared.
folders = ours();
rmpath(folders{:});
back = @to_front;
restore = onCleanup(@() back(folders{:}));
end

function withdraw(folder, names)
% On plain numbers, a function of the user's or of a toolbox keeps its name. One of CVX's own does not.
theirs = fileparts(fileparts(which('cvx_begin')));
for name = names(:).'
    if any(exist(name{1}) == [2 3 5 6]) && (isempty(theirs) || ~strncmp(which(name{1}), theirs, numel(theirs))) %#ok<EXIST>
        delete(fullfile(folder, [name{1} '.m']));
    end
end
end

function remove(folder)
% This runs at exit, when Octave has forgotten every other function of ours.
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
[~, ~] = rmdir(folder, 's');
end
