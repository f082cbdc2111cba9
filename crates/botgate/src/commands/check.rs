//! `botgate check`: validates a configuration, and on request tries it out.

use std::fmt::Display;
use std::sync::Arc;

use botgate_gateway::BotSettings;
use botgate_net::Http;
use botgate_platform::{Account, Login, Platform, service};
use futures_util::future::join_all;

use crate::exit::{Failure, print};
use crate::settings::{ConfigFile, Settings};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// Also test discovery, tokens and each backend. No conversation is touched
    #[arg(long)]
    connect: bool,
    /// As --connect, and also log in as each bot user and check skill names. This evicts a
    /// running gateway's session for those users
    #[arg(long)]
    login: bool,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let settings = args.file.load()?;
    let effective = serde_saphyr::to_string(&settings).map_err(Failure::runtime)?;
    print(effective.trim_end())?;
    settings.warn_of_doubtful_settings();
    if !(args.connect || args.login) {
        return Ok(());
    }

    let http = settings.http()?;
    let platform = Platform::new(http.clone(), settings.platform.clone());
    let trials = settings.bots.iter();
    let trials = trials.map(|bot| try_out(bot, &settings, &http, &platform, args.login));
    let findings: Vec<Finding> = join_all(trials).await.into_iter().flatten().collect();
    // As comments, so that the output as a whole stays YAML.
    for finding in &findings {
        let verdict = if finding.passed { "ok    " } else { "FAILED" };
        print(format_args!("# {verdict} {}", finding.text))?;
    }
    let failed = findings.iter().filter(|finding| !finding.passed);
    let failed: Vec<&str> = failed.map(|finding| finding.text.as_str()).collect();
    if failed.is_empty() {
        return Ok(());
    }
    let (count, all) = (failed.len(), findings.len());
    Err(Failure::Runtime(format!(
        "{count} of {all} checks failed\n{}",
        failed.join("\n")
    )))
}

struct Finding {
    passed: bool,
    text: String,
}

impl Finding {
    fn new(bot: &BotSettings, step: &str, result: Result<impl Display, impl Display>) -> Self {
        let (passed, detail) = match result {
            Ok(found) => (true, found.to_string()),
            Err(cause) => (false, cause.to_string()),
        };
        let text = format!("{}: {step}: {}", bot.id, detail.replace(['\r', '\n'], " "));
        Self { passed, text }
    }
}

async fn try_out(
    bot: &BotSettings,
    settings: &Settings,
    http: &Http,
    platform: &Platform,
    log_in: bool,
) -> Vec<Finding> {
    let account = platform.account(&bot.account.as_str().into());
    let discovery = discover(&account).await;
    let reachable = discovery.is_ok();
    let mut findings = vec![Finding::new(bot, "discovery", discovery)];
    match botgate_gateway::pipeline(bot, http, platform, &settings.limits, Arc::new(())) {
        Ok(pipeline) => {
            let checks = pipeline.diagnose().await.into_iter();
            findings.extend(checks.map(|check| Finding::new(bot, check.name, check.result)));
        }
        Err(failure) => findings.push(Finding::new(bot, "backend", Err::<&str, _>(failure))),
    }
    if log_in && reachable {
        findings.extend(try_logins(bot, &account).await);
    }
    findings
}

async fn discover(account: &Account) -> Result<String, botgate_platform::PlatformError> {
    account.domain(service::LOGIN).await?;
    let socket = account.domain(service::SOCKET).await?;
    Ok(format!(
        "account {} has its messaging at {socket}",
        account.id()
    ))
}

async fn try_logins(bot: &BotSettings, account: &Account) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut unchecked_skills = bot.skill_names();
    for agent in &bot.agents {
        let login = account.login(agent).await;
        let identity = login
            .as_ref()
            .map(|login| format!("agent {}", login.identity().agent_id));
        findings.push(Finding::new(
            bot,
            &format!("login as {}", agent.username),
            identity,
        ));
        let Ok(login) = login else { continue };
        for name in unchecked_skills.drain(..) {
            let found = find_skill(&login, name).await;
            findings.push(Finding::new(bot, &format!("skill {name:?}"), found));
        }
        if let Err(error) = login.logout().await {
            tracing::warn!(user = agent.username, %error, "cannot log out");
        }
    }
    findings
}

async fn find_skill(login: &Login, name: &str) -> Result<String, String> {
    if let Some(id) = login
        .skill_id(name)
        .await
        .map_err(|error| error.to_string())?
    {
        return Ok(format!("id {id}"));
    }
    let known = login.skill_names().await.unwrap_or_default().join(", ");
    Err(format!(
        "no such skill; names are case-sensitive, and the account has: {known}"
    ))
}
